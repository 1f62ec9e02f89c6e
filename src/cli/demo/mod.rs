//! `portico demo`: a small built-in shop that needs no PHP and no database server.

mod pages;
mod price;
mod stock;

use std::fs;
use std::path::Path;

use nix::sys::signal::{SigSet, Signal};
use tempfile::TempDir;

use super::{output, serve};
use crate::error::{Context, Error, Result};
use crate::files::atomic;

macro_rules! embedded {
    ($($path:literal,)*) => { [$(($path, include_str!(concat!("shop/", $path)))),*] };
}

const FILES: [(&str, &str); 13] = embedded![
    "app/etc/config.php",
    "app/etc/env.php",
    "app/code/Portico/Demo/registration.php",
    "app/code/Portico/Demo/etc/config.xml",
    "app/code/Portico/Demo/view/frontend/web/css/source/_module.less",
    "app/design/frontend/Portico/base/registration.php",
    "app/design/frontend/Portico/base/theme.xml",
    "app/design/frontend/Portico/base/web/css/styles.less",
    "app/design/frontend/Portico/base/web/css/source/_theme.less",
    "app/design/frontend/Portico/base/web/images/logo.svg",
    "app/design/frontend/Portico/clay/registration.php",
    "app/design/frontend/Portico/clay/theme.xml",
    "app/design/frontend/Portico/clay/web/css/source/_theme.less",
];

/// Serves the demo from `folder`, or from a temporary one.
pub(super) fn run(folder: Option<&Path>, options: &serve::Options) -> Result<()> {
    match folder {
        Some(folder) => serve_from(&std::path::absolute(folder)?, options),
        None => {
            let temporary = TempDir::with_prefix("portico-demo-")?;
            remove_when_stopped(temporary.path())?;
            serve_from(temporary.path(), options)
        }
    }
}

fn serve_from(root: &Path, options: &serve::Options) -> Result<()> {
    if !root.join("app/code/Portico/Demo").is_dir() {
        unpack(root).context(|| format!("cannot unpack the demo into {}", root.display()))?;
    }
    output::print(&format!(
        "The demo shop is in {}. Its maintenance switch is at /maintenance.\n",
        root.display()
    ))?;
    serve::run(root, options, pages::index)
}

fn unpack(root: &Path) -> Result<()> {
    fs::create_dir_all(root)?;
    if root.read_dir()?.next().is_some() {
        return Err(Error::new(
            "it is not empty; name an empty folder, or leave out --root",
        ));
    }
    for folder in ["pub/static", "pub/media", "var"] {
        fs::create_dir_all(root.join(folder))?;
    }
    stock::store_pictures(&root.join("var/shop.sqlite"))?;
    FILES
        .iter()
        .try_for_each(|(path, content)| atomic::write(&root.join(path), content.as_bytes()))
}

/// The server never returns, so no destructor would.
fn remove_when_stopped(folder: &Path) -> Result<()> {
    let signals = SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP]);
    signals.thread_block()?;
    let folder = folder.to_owned();
    std::thread::spawn(move || {
        let removed = signals
            .wait()
            .map_err(Into::into)
            .and_then(|_| fs::remove_dir_all(folder));
        std::process::exit(removed.is_err().into());
    });
    Ok(())
}
