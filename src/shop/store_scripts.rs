//! Finds the stores that have an `index.php` of their own, such as `pub/de/index.php`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::{Dir, Shop};
use crate::files::{Watch, text};
use crate::php::{self, Includer, Piece};

const INDEX: &str = "index.php";
const BOOTSTRAP: &str = "app/bootstrap.php";

/// As in `pub/ch/fr/index.php`.
pub(super) const MAX_STORE_DEPTH: usize = 2;
const NO_STORES: [&str; 3] = ["media", "static", "errors"];

/// An entry point has a few dozen lines.
const MAX_SIZE: u64 = 256 << 10;

impl Shop {
    /// Whether the `index.php` in `folder` starts this shop's storefront.
    pub(crate) fn has_store_in(&self, folder: &Path) -> bool {
        // A memo is kept for each name, so a visitor's slashes must not make new ones.
        let folder = &PathBuf::from_iter(folder.components());
        let script = folder.join(INDEX);
        if !script.is_file() {
            return false;
        }
        let name = format!(
            "store-{:08x}",
            crc32fast::hash(folder.as_os_str().as_encoded_bytes())
        );
        let read = |watch: &mut Watch| {
            watch.add(&script);
            Ok(starts_storefront(&script, self.root(), self.dir(Dir::Pub)))
        };
        self.memo(&name, folder, read).is_ok_and(|found| *found)
    }
}

/// The stores' scripts below `public`, such as `de/index.php`.
pub(crate) fn store_scripts(root: &Path, public: &Path) -> Vec<String> {
    // These names go into a web server's config.
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-".contains(&byte);
    let may_be_store = |entry: &walkdir::DirEntry| {
        let name = entry.file_name().to_string_lossy();
        name.bytes().all(is_plain) && !NO_STORES.contains(&&*name) && entry.path().is_dir()
    };
    let walk = WalkDir::new(public).min_depth(1).max_depth(MAX_STORE_DEPTH);
    let folders = walk
        .sort_by_file_name()
        .into_iter()
        .filter_entry(may_be_store);
    let scripts = folders.flatten().map(|folder| folder.path().join(INDEX));
    scripts
        .filter(|script| starts_storefront(script, root, public))
        .filter_map(|script| Some(script.strip_prefix(public).ok()?.to_str()?.into()))
        .collect()
}

fn starts_storefront(script: &Path, root: &Path, public: &Path) -> bool {
    let is_small = (script.metadata()).is_ok_and(|it| it.is_file() && it.len() <= MAX_SIZE);
    let Some(file) = script.canonicalize().ok().filter(|_| is_small) else {
        return false;
    };
    let [index, bootstrap] =
        [public.join(INDEX), root.join(BOOTSTRAP)].map(|path| path.canonicalize().unwrap_or(path));
    if file == index {
        return true;
    }
    let source = text::read_bytes(&file).ok().flatten().unwrap_or_default();
    let pieces = php::pieces_of_script(&source).unwrap_or_default();
    let includer = Includer {
        file: &file,
        pieces: &pieces,
        given: &[("BP", root)],
    };
    let included = HashSet::<_>::from_iter(includer.files());
    let has = |end: &str| {
        pieces
            .iter()
            .any(|piece: &Piece| piece.text().ends_with(end))
    };
    // A blog may start Magento too, to borrow its header, but does not let it answer.
    let lets_magento_answer = has("createApplication") && has(r"App\Http") && has("run");
    let is_another_shops = |file: &Path| file.ends_with(BOOTSTRAP) && file != bootstrap;
    if included.iter().any(|file| is_another_shops(file)) {
        false
    } else if has("bootstrap.php") {
        lets_magento_answer
    } else {
        included.contains(&index) || has("_RUN_CODE")
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;
    use crate::shop::fixture::Fixture;

    #[test]
    fn only_a_script_that_lets_this_shop_answer_is_a_stores() {
        let fixture = Fixture::new("");
        let start = |path| format!("require __DIR__ . '{path}/app/bootstrap.php';");
        let create = r"$app = $it->createApplication(\Magento\Framework\App\Http::class);";
        let code = "$_SERVER['MAGE_RUN_CODE'] = 'a';";
        for (folder, script) in [
            ("", String::new()),
            (
                "de",
                format!("{} {create} $it->run($app);", start("/../..")),
            ),
            (
                "ch/fr",
                "require dirname(__DIR__, 2) . '/index.php';".into(),
            ),
            ("blog", "require __DIR__ . '/wp-blog-header.php';".into()),
            ("news", format!("{code} {} {create}", start("/../.."))),
            (
                "old",
                format!("{code} {} {create} $it->run($app);", start("")),
            ),
            ("media/a", code.into()),
        ] {
            fixture.file(
                &format!("pub/{folder}/index.php"),
                format!("<?php {script}"),
            );
        }
        fixture
            .file(BOOTSTRAP, "")
            .file("pub/old/app/bootstrap.php", "");
        let public = fixture.file("pub/it/a", "").root().join("pub");
        symlink("../index.php", public.join("it/index.php")).unwrap();
        symlink("de", public.join("at")).unwrap();
        assert_eq!(
            store_scripts(fixture.root(), &public),
            ["at", "ch/fr", "de", "it"].map(|it| format!("{it}/index.php"))
        );
    }
}
