//! Has the shop's PHP list its components, where a `registration.php` is beyond us.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::json;

use super::Component;
use super::registration::Registered;
use crate::error::{Context, Result};
use crate::files::Watch;
use crate::shop::{Boot, Shop, Snippet};

const SNIPPET: Snippet = Snippet {
    name: "its components",
    code: include_str!("registered.php"),
    boot: Boot::Nothing,
};

/// The first is Magento's own, which also defines `BP`.
const AUTOLOADERS: [&str; 2] = ["app/autoload.php", "vendor/autoload.php"];

/// All components. `read` has those that we found ourselves, and our doubts.
pub(super) fn of_php(shop: &Shop, read: &[Arc<Registered>; 2]) -> Result<Arc<Registered>> {
    let mut autoloaders = AUTOLOADERS.iter().map(|path| shop.root().join(path));
    let autoloader = autoloaders.find(|path| path.is_file());
    let autoloader = autoloader.context(|| "the shop has no autoloader")?;
    let doubted = read.iter().flat_map(|source| &source.doubts);
    let doubted = Vec::from_iter(doubted.map(|doubt| &doubt.file));
    let version = read.each_ref().map(|source| source.fingerprint);

    shop.keep_from_php("php/components", (version, &doubted), |watch| {
        doubted
            .iter()
            .for_each(|file| watch_surroundings(file, watch));
        let input = json!({"autoloader": autoloader.to_string_lossy()});
        let listed: Vec<(String, String, PathBuf)> =
            shop.watched_answer(shop.php()?, &SNIPPET, &input, watch)?;
        let mut registered = Registered::default();
        for (kind, name, path) in listed {
            let component = Component { name, path };
            if !read.iter().any(|source| source.has(&component)) {
                // The next one is likely to appear beside it.
                watch.add(component.path.parent().unwrap_or(&component.path));
            }
            registered.add(&kind, component);
        }
        Ok(registered.finish(version))
    })
}

/// The file, its folder, and the folders in that, which a loop may look through.
fn watch_surroundings(file: &Path, watch: &mut Watch) {
    watch.add(file);
    let folder = file.parent().unwrap_or(file);
    watch.add(folder);
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    for path in entries
        .map(|entry| entry.path())
        .filter(|path| path.is_dir())
    {
        watch.add(&path);
    }
}
