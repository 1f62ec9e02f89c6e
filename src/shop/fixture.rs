//! A small shop in a temporary folder, for unit tests.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Shop;
use crate::files::{Stamp, atomic};

pub(crate) struct Fixture {
    _folder: tempfile::TempDir,
    root: PathBuf,
}

impl Fixture {
    /// An installed shop whose `env.php` also holds `entries`, such as `'a' => 1`.
    pub(crate) fn new(entries: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path().canonicalize().unwrap();
        let fixture = Self {
            _folder: folder,
            root,
        };
        let source = format!("<?php return ['install' => ['date' => 'today'], {entries}];");
        fixture.file("app/etc/env.php", source);
        fixture
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    pub(crate) fn shop(&self) -> Arc<Shop> {
        Shop::at(&self.root).unwrap()
    }

    pub(crate) fn file(&self, path: &str, content: impl AsRef<[u8]>) -> &Self {
        atomic::write(&self.root.join(path), content.as_ref()).unwrap();
        self
    }

    /// Registers `folder` as a component of a kind such as `THEME`.
    pub(crate) fn register(&self, folder: &str, kind: &str, name: &str) -> &Self {
        let source = format!(
            "<?php use Magento\\Framework\\Component\\ComponentRegistrar;
            ComponentRegistrar::register(ComponentRegistrar::{kind}, '{name}', __DIR__);"
        );
        self.file(&format!("{folder}/registration.php"), source)
    }

    /// Registers and enables modules under `app/code`, in this order.
    pub(crate) fn modules(&self, names: &[&str]) -> &Self {
        let mut enabled = String::new();
        for name in names {
            self.register(
                &format!("app/code/{}", name.replace('_', "/")),
                "MODULE",
                name,
            );
            enabled += &format!("'{name}' => 1,");
        }
        self.file(
            "app/etc/config.php",
            format!("<?php return ['modules' => [{enabled}]];"),
        )
    }

    /// Registers a theme such as `frontend/Acme/child` under `app/design`.
    pub(crate) fn theme(&self, name: &str, parent: Option<&str>) -> &Self {
        let folder = format!("app/design/{name}");
        let parent = parent
            .map(|code| format!("<parent>{code}</parent>"))
            .unwrap_or_default();
        self.register(&folder, "THEME", name);
        self.file(
            &format!("{folder}/theme.xml"),
            format!("<theme><title>T</title>{parent}</theme>"),
        )
    }

    /// Waits until the files written so far are old enough for their stamps to be trusted.
    pub(crate) fn settle(&self) {
        let newest = tempfile::NamedTempFile::new().unwrap();
        while Stamp::of(newest.path()) == Stamp::Unsettled {
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    }
}
