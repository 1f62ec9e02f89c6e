//! The application behind `get.php`: files from database storage, and resized product images.
//!
//! It turns a URL into a path for `catalog`, and the result into a response.

mod placeholder;

use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::bootstrap::{Application, Bootstrap};
use crate::catalog::{Library, Lookup, MediaPath, Stored};
use crate::error::{Context, Error, ErrorKind, Result};
use crate::files::RelativePath;
use crate::http::{Content, Request, Response};
use crate::imaging::Format;
use crate::shop::{Dir, Shop};

/// Answers a request for a file that is missing from `pub/media`, and puts the file there.
///
/// ```no_run
/// use portico::{Bootstrap, Media};
///
/// fn main() -> std::process::ExitCode {
///     portico::serve(|params| {
///         let bootstrap = Bootstrap::create(params);
///         let app = bootstrap.create_application::<Media>();
///         bootstrap.run(app)
///     })
/// }
/// ```
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Media;

impl Application for Media {
    fn launch(&mut self, bootstrap: &Bootstrap) -> Result<Response> {
        let (shop, request) = (bootstrap.shop()?, bootstrap.request());
        let library = Library::open(shop)?;
        let path = match requested_path(shop, request) {
            Ok(path) => path,
            Err(refusal) => {
                log::debug!("{refusal}");
                return Ok(not_found());
            }
        };
        match library.look_up(&path)? {
            Lookup::Found(stored) => respond(stored, path.as_ref(), request),
            Lookup::NoOriginal => {
                Ok(placeholder::respond(bootstrap, &library)?.unwrap_or_else(not_found))
            }
            Lookup::Nothing => Ok(not_found()),
        }
    }

    fn catch_exception(&mut self, bootstrap: &Bootstrap, error: &Error) -> Option<Response> {
        let level = match error.kind() {
            ErrorKind::Maintenance => return Some(not_found()),
            ErrorKind::Unsure => log::Level::Warn,
            _ => log::Level::Error,
        };
        match bootstrap.shop() {
            Ok(shop) => shop.log_once(level, &error.to_string()),
            Err(_) => log::log!(level, "{error}"),
        }
        Some(not_found())
    }

    fn php_script(&self, _request: &Request) -> &'static str {
        "get.php"
    }

    /// The profiler's table has no place in an image.
    fn is_profiled(&self) -> bool {
        false
    }
}

/// What is missing now, or out of reach, may be there on the next request.
fn not_found() -> Response {
    Response::new(404).never_cached()
}

/// What follows the media folder in the URL. A shop in a subfolder has more in front of it.
fn requested_path(shop: &Shop, request: &Request) -> Result<MediaPath> {
    let url = RelativePath::new(request.decoded_path())?;
    let url = [b"/", url.as_bytes()].concat();
    let moved = shop.dir(Dir::Media).strip_prefix(shop.dir(Dir::Pub)).ok();
    let rest = moved
        .into_iter()
        .chain([Path::new("media")])
        .find_map(|folder| {
            let folder = [b"/", folder.as_os_str().as_bytes(), b"/"].concat();
            Some(&url[memchr::memmem::find(&url, &folder)? + folder.len()..])
        });
    MediaPath::new(rest.context(|| "the URL is not in the media folder")?)
}

/// Typed by `name`, unless the content is an image that says otherwise.
fn respond(stored: Stored, name: &Path, request: &Request) -> Result<Response> {
    let tried = || format!("cannot read {}", name.display());
    let mut start = Vec::new();
    let file = stored.open().context(tried)?;
    file.take(Format::SIGNATURE_LENGTH as u64)
        .read_to_end(&mut start)
        .context(tried)?;
    let content = match stored {
        Stored::OnDisk(path) => Content::open(&path).context(tried)?.context(tried)?,
        Stored::InMemory(bytes) => Content::from_bytes(name, bytes),
    };
    let content = match Format::of(&start) {
        Some(format) => content.with_type(format.media_type()),
        None => content,
    };
    Ok(content
        .respond(request)
        .with_header("X-Content-Type-Options", "nosniff"))
}
