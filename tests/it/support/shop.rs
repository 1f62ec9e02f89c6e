//! A small shop in a temporary folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::TempDir;

use super::process::{open_folder, wait_until};
use super::programs::Visit;

pub struct Shop {
    _folder: TempDir,
    root: PathBuf,
}

impl Shop {
    /// An installed shop whose `env.php` also holds `entries`, such as `'MAGE_MODE' => 'developer'`.
    pub fn new(entries: &str) -> Self {
        let folder = open_folder();
        let root = folder.path().canonicalize().unwrap();
        fs::create_dir(root.join("pub")).unwrap();
        let shop = Self {
            _folder: folder,
            root,
        };
        shop.env(entries);
        shop
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.root.join(path)
    }

    pub fn visit(&self, uri: &str) -> Visit {
        Visit::new(&self.root, uri)
    }

    /// Rewrites `env.php`, as [`Shop::new`] writes it.
    pub fn env(&self, entries: &str) -> &Self {
        self.file(
            "app/etc/env.php",
            format!("<?php\nreturn ['install' => ['date' => 'today'], {entries}];\n"),
        )
    }

    pub fn file(&self, path: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self
    }

    pub fn remove(&self, path: &str) -> &Self {
        let path = self.path(path);
        fs::remove_file(&path)
            .or_else(|_| fs::remove_dir_all(&path))
            .unwrap();
        self
    }

    /// A file's text; empty if there is no such file.
    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap_or_default()
    }

    /// How many requests, in any process, hold one of the shop's locks or wait for one.
    pub fn lock_users(&self) -> usize {
        let lock_file = self.path("var/portico/v1/lock");
        let descriptors = glob::glob("/proc/[0-9]*/fd/*").unwrap().flatten();
        let files = descriptors.filter_map(|descriptor| descriptor.read_link().ok());
        files.filter(|file| *file == lock_file).count()
    }

    /// Registers `folder` as a component of a kind such as `LANGUAGE`.
    pub fn register(&self, folder: &str, kind: &str, name: &str) -> &Self {
        let registrar = r"\Magento\Framework\Component\ComponentRegistrar";
        let call = format!("{registrar}::register({registrar}::{kind}, '{name}', __DIR__);");
        self.file(
            &format!("{folder}/registration.php"),
            format!("<?php\n{call}\n"),
        )
    }

    /// Registers modules under `app/code`, and enables these and no others, in this order.
    pub fn modules(&self, names: &[&str]) -> &Self {
        for name in names {
            self.register(
                &format!("app/code/{}", name.replace('_', "/")),
                "MODULE",
                name,
            );
        }
        let enabled = names.join("' => 1, '");
        self.file(
            "app/etc/config.php",
            format!("<?php\nreturn ['modules' => ['{enabled}' => 1]];\n"),
        )
    }

    /// Registers a theme such as `frontend/Acme/child` under `app/design`.
    pub fn theme(&self, name: &str, parent: Option<&str>) -> &Self {
        let parent = parent.map_or(String::new(), |code| format!("<parent>{code}</parent>"));
        let declaration =
            format!("<?xml version=\"1.0\"?>\n<theme><title>{name}</title>{parent}</theme>\n");
        self.register(&format!("app/design/{name}"), "THEME", name)
            .file(&format!("app/design/{name}/theme.xml"), declaration)
    }
}

/// Waits until the files written so far are old enough for their times to be trusted. Until then,
/// Portico keeps nothing that it has read from them.
pub fn settle() {
    let written_now = || tempfile::tempfile().unwrap().metadata().unwrap().modified();
    let trusted_from = written_now().unwrap() + Duration::from_millis(12);
    wait_until("file times have moved on", || {
        written_now().unwrap() > trusted_from
    });
}
