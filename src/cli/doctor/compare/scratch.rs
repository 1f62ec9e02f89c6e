//! A folder in which the shop's PHP can make files that the live shop never sees.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::cli::doctor::php;
use crate::error::{Context, Error, Result};
use crate::gateway::Backend;
use crate::shop::{Dir, Shop};

const SCRIPT: &str = "scratch.php";
const NOTE: &str = "var/resource_config.json";
const WATERMARKS: &str = "catalog/product/watermark";

/// It stands under `var/`, where PHP can see it, and is removed when this is dropped.
pub(super) struct Scratch<'a> {
    shop: &'a Shop,
    folder: TempDir,
}

impl<'a> Scratch<'a> {
    pub(super) fn new(shop: &'a Shop) -> Result<Self> {
        let var = shop.dir(Dir::Var);
        let make = || -> Result<Self> {
            fs::create_dir_all(var)?;
            let folder = tempfile::Builder::new()
                .prefix("portico-compare-")
                .tempdir_in(var)?;
            fs::set_permissions(&folder, Permissions::from_mode(0o755))?;
            let script = folder.path().join(SCRIPT);
            fs::write(&script, include_str!("scratch.php"))?;
            fs::set_permissions(script, Permissions::from_mode(0o644))?;
            let scratch = Self { shop, folder };
            scratch.make_folders_for(&scratch.media().join(WATERMARKS))?;
            symlink(
                shop.dir(Dir::Media).join(WATERMARKS),
                scratch.media().join(WATERMARKS),
            )?;
            scratch.copy_edited_get_php()?;
            Ok(scratch)
        };
        make().context(|| format!("cannot make a scratch folder in {}", var.display()))
    }

    /// Magento's own `get.php` need not run. An edited one runs as a copy that keeps its note about
    /// the media folder here, where the live shop does not see it.
    fn copy_edited_get_php(&self) -> Result<()> {
        let changes = self.shop.changes().unwrap_or_default();
        if changes.iter().all(|change| change.author != "pub/get.php") {
            return Ok(());
        }
        let out = self.folder.path().join("out");
        let note = out.join("resource_config.json");
        let note = note
            .strip_prefix(self.shop.root())
            .ok()
            .and_then(Path::to_str);
        let source = fs::read_to_string(self.shop.dir(Dir::Pub).join("get.php"))?;
        let copy = match note {
            Some(note) if source.contains(NOTE) => source.replace(NOTE, note),
            _ => "<?php http_response_code(501);".into(),
        };
        fs::write(out.join("get.php"), copy)?;
        fs::set_permissions(out.join("get.php"), Permissions::from_mode(0o644))?;
        Ok(symlink(
            self.shop.root().join("app"),
            self.folder.path().join("app"),
        )?)
    }

    /// Gives PHP a copy of a file of the shop's media folder.
    pub(super) fn lend(&self, original: &Path) -> Result<()> {
        let copy = self
            .media()
            .join(original.strip_prefix(self.shop.dir(Dir::Media))?);
        self.make_folders_for(&copy)?;
        fs::copy(original, copy).context(|| format!("cannot copy {}", original.display()))?;
        Ok(())
    }

    /// The file that PHP makes for `uri`.
    pub(super) fn ask(&self, backend: &Backend, uri: &str) -> Result<Vec<u8>> {
        let mut vars = php::request(self.shop, &self.folder.path().join(SCRIPT), uri);
        if let Some(json) = std::env::var_os("MAGE_DIRS").filter(|json| !json.is_empty()) {
            vars.push(b"DOCTOR_DIRS", json.as_encoded_bytes());
        }
        let config = self.shop.scoped_config()?;
        let codes = Vec::from_iter(config.stores().iter().map(|store| &store.code));
        vars.push(b"DOCTOR_STORES", &serde_json::to_vec(&codes)?);
        let response = php::ask(backend, &vars)?;
        match response.status() {
            200 => Ok(response.into_bytes()?),
            status => Err(Error::new(format!("PHP answers with {status}"))),
        }
    }

    /// Fills PHP's cache here, as it is filled on a live shop. The answer does not matter.
    pub(super) fn warm_up(&self, backend: &Backend, uri: &str) {
        self.ask(backend, uri).ok();
    }

    pub(super) fn media(&self) -> PathBuf {
        self.folder.path().join("out/media")
    }

    /// PHP may run as another user, so these are as open as `var/` is, and have its group.
    fn make_folders_for(&self, file: &Path) -> Result<()> {
        let var = fs::metadata(self.shop.dir(Dir::Var))?;
        let mut missing =
            Vec::from_iter(file.ancestors().skip(1).take_while(|path| !path.exists()));
        while let Some(folder) = missing.pop() {
            fs::create_dir(folder)?;
            // Only a member may give a folder to a group.
            std::os::unix::fs::chown(folder, None, Some(var.gid())).ok();
            fs::set_permissions(folder, var.permissions())?;
        }
        Ok(())
    }
}
