//! `portico serve`: a whole shop over plain HTTP, routed as Magento's nginx config routes it.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};

use super::output;
use super::owner::ShopUser;
use crate::bootstrap::{Bootstrap, Params};
use crate::catalog::MediaPath;
use crate::error::{Error, Result};
use crate::files::RelativePath;
use crate::gateway::{Handler, HttpServer};
use crate::http::{Content, Outcome, Request, Response};
use crate::shop::{Dir, Shop};
use crate::{Http, Media, StaticResource};

const ENTRY_POINTS: [&str; 7] = [
    "index.php",
    "static.php",
    "get.php",
    "health_check.php",
    "errors/report.php",
    "errors/404.php",
    "errors/503.php",
];

#[derive(clap::Args)]
pub(super) struct Options {
    /// Where to listen; port 0 takes a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    listen: String,
}

/// Root may be needed for the port, and for nothing else.
pub(super) fn shop(root: &Path, options: &Options) -> Result<()> {
    let server = options.bind()?;
    ShopUser::of(root)?.assume()?;
    serve(root, server, |params| {
        Bootstrap::create(params).run(Http::default())
    })
}

/// Serves the shop in `root` until the process ends. `index` answers for its pages.
pub(super) fn run(
    root: &Path,
    options: &Options,
    index: impl Fn(Params) -> Outcome + Send + Sync + 'static,
) -> Result<()> {
    serve(root, options.bind()?, index)
}

fn serve(
    root: &Path,
    server: HttpServer,
    index: impl Fn(Params) -> Outcome + Send + Sync + 'static,
) -> Result<()> {
    let shop = Shop::at(root)?;
    // By the root as it was named, so that a flipped release symlink shows.
    let folder = |dir| {
        root.join(
            shop.dir(dir)
                .strip_prefix(shop.root())
                .unwrap_or(shop.dir(dir)),
        )
    };
    let site = Site {
        root: root.into(),
        public: folder(Dir::Pub),
        static_files: folder(Dir::Static),
        media: folder(Dir::Media),
    };
    let address = server.address();
    output::print(&format!(
        "Serving {} at http://{address}/ (Ctrl+C stops)\n",
        root.display()
    ))?;
    let handler: Handler = Arc::new(move |request| site.answer(request, &index));
    server.run(&handler)
}

impl Options {
    fn bind(&self) -> Result<HttpServer> {
        HttpServer::bind(&self.listen).map_err(|error| {
            Error::new(format!(
                "{error}. Name another port, or let the system choose one: --listen 127.0.0.1:0"
            ))
        })
    }
}

struct Site {
    root: PathBuf,
    public: PathBuf,
    static_files: PathBuf,
    media: PathBuf,
}

enum Route {
    File(Content),
    Script(&'static str),
    /// `static.php`, with the resource as its query.
    Resource(Vec<u8>),
}

impl Site {
    fn answer(&self, mut request: Request, index: impl Fn(Params) -> Outcome) -> Outcome {
        let script = match self.route(&request.decoded_path()) {
            Ok(Route::File(content)) => return content.respond(&request).into(),
            Ok(Route::Script(script)) => script,
            Ok(Route::Resource(name)) => {
                let query = format!("resource={}", percent_encode(&name, NON_ALPHANUMERIC));
                request.vars_mut().push(b"QUERY_STRING", query.as_bytes());
                "static.php"
            }
            Err(error) => return Response::text(400, format!("Refused: {error}.\n")).into(),
        };
        let params = Params::new(request)
            .with("MAGE_ROOT", self.root.as_os_str().as_bytes())
            .with("DOCUMENT_ROOT", self.public.as_os_str().as_bytes())
            .with("SCRIPT_NAME", format!("/{script}"))
            .with(
                "SCRIPT_FILENAME",
                self.public.join(script).as_os_str().as_bytes(),
            );
        match script {
            "static.php" => Bootstrap::create(params).run(StaticResource::default()),
            "get.php" => Bootstrap::create(params).run(Media::default()),
            _ => index(params),
        }
    }

    fn route(&self, path: &[u8]) -> Result<Route> {
        if path.iter().all(|byte| *byte == b'/') {
            return Ok(Route::Script("index.php"));
        }
        let path = RelativePath::new(path)?;
        let path = path.as_bytes();
        if let Some(script) = ENTRY_POINTS
            .into_iter()
            .find(|script| script.as_bytes() == path)
        {
            return Ok(Route::Script(script));
        }
        let (folder, name, otherwise) = if let Some(name) = path.strip_prefix(b"static/") {
            let name = without_version(name);
            (&self.static_files, name, Route::Resource(name.into()))
        } else if let Some(name) = path.strip_prefix(b"media/") {
            (&self.media, name, Route::Script("get.php"))
        } else {
            (&self.public, path, Route::Script("index.php"))
        };
        let file = folder.join(RelativePath::new(name)?);
        if is_private(path) && file.exists() {
            return Ok(Route::Script("errors/404.php"));
        }
        Ok(Content::open(&file)
            .ok()
            .flatten()
            .map_or(otherwise, Route::File))
    }
}

fn without_version(name: &[u8]) -> &[u8] {
    let after_digits = name.strip_prefix(b"version").and_then(|rest| {
        let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
        rest[digits..].strip_prefix(b"/")
    });
    after_digits.unwrap_or(name)
}

/// Source code, hidden files, and the folders that Magento's web-server configs deny.
fn is_private(path: &[u8]) -> bool {
    let path = String::from_utf8_lossy(path).to_lowercase();
    let names: Vec<_> = path.split('/').collect();
    let is_denied = match names[..] {
        ["errors", ..] | ["media", "theme_customization", ..] => path.ends_with(".xml"),
        ["media", _, ..] => MediaPath::new(names[1..].join("/")).is_err(),
        _ => false,
    };
    let is_hidden = |name: &&str| name.starts_with('.') && *name != ".well-known";
    is_denied || names.iter().any(is_hidden) || path.ends_with(".php") || path.ends_with(".phtml")
}
