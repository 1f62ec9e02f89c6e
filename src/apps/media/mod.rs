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
        // PHP may read a file that we cannot, be it damaged, too large or another user's.
        answer(bootstrap, shop, request).map_err(|error| match error.kind() {
            ErrorKind::Other => error.lasting(),
            _ => error,
        })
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

fn answer(bootstrap: &Bootstrap, shop: &Shop, request: &Request) -> Result<Response> {
    let library = Library::open(shop)?;
    let mut lacks_original = false;
    for path in requested_paths(shop, request) {
        match library.look_up(&path)? {
            Lookup::Found(stored) => return respond(stored, path.as_ref(), request),
            Lookup::NoOriginal => lacks_original = true,
            Lookup::Nothing => {}
        }
    }
    Ok(match lacks_original {
        true => placeholder::respond(bootstrap, &library)?.unwrap_or_else(not_found),
        false => not_found(),
    })
}

/// What is missing now, or out of reach, may be there on the next request.
fn not_found() -> Response {
    Response::new(404).never_cached()
}

/// Magento neither encodes a name in its pages nor decodes a URL, so `a%20b.jpg` is the file of
/// that very name. Failing that it is `a b.jpg`, as it is to the web server.
fn requested_paths(shop: &Shop, request: &Request) -> Vec<MediaPath> {
    let decoded = request.decoded_path();
    let mut urls = vec![request.path(), &decoded];
    urls.dedup();
    let accepted = |url| {
        let path = below_media(shop, url);
        path.inspect_err(|refusal| log::debug!("{refusal}")).ok()
    };
    urls.into_iter().filter_map(accepted).collect()
}

/// What follows the media folder in a URL. A shop in a subfolder has more in front of it.
fn below_media(shop: &Shop, url: &[u8]) -> Result<MediaPath> {
    let url = RelativePath::new(url)?;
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
