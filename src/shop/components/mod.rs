//! The modules, themes, language packs and libraries that a shop registers.

mod asked;
mod discovery;
mod file_system;
mod registration;

use std::hash::BuildHasher;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use super::Shop;
use crate::error::{Context, Error, Result};
use crate::php::Value;
use crate::sync::lock;
use registration::{Kind, Registered};

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Component {
    /// `Vendor_Module`, `frontend/Vendor/theme`, `vendor_de_de` or `vendor/library`.
    pub(crate) name: String,
    /// With its symlinks resolved.
    pub(crate) path: PathBuf,
}

/// Cheap to clone.
#[derive(Clone)]
pub(crate) struct Components {
    /// Composer's, then those under `app/`. Kept apart because the first are many and seldom change.
    sources: [Arc<Registered>; 2],
    enabled: Arc<Enabled>,
}

/// The modules that `config.php` enables, in its order.
struct Enabled {
    names: indexmap::IndexSet<String>,
    fingerprint: u64,
}

impl Enabled {
    fn in_config(config: &Value) -> Self {
        let listed = config.at("modules").into_iter().flat_map(Value::entries);
        let names: indexmap::IndexSet<String> = listed
            .filter(|(_, on)| on.is_truthy())
            .map(|(name, _)| name.into())
            .collect();
        Self {
            fingerprint: FxBuildHasher.hash_one(names.as_slice()),
            names,
        }
    }
}

impl Shop {
    /// Unsure if something may be registered that we cannot see.
    pub(crate) fn components(&self) -> Result<Components> {
        // Many parts of one request ask. One look serves them all, and any request that is no newer.
        let began = self.arrived_by.unwrap_or(self.opened_at);
        let last_look = self.state::<Mutex<Option<(Instant, Components)>>>();
        if let Some((valid_at, components)) = &*lock(&last_look)
            && began <= *valid_at
        {
            return Ok(components.clone());
        }
        let components = self.find_components().map_err(Error::lasting)?;
        *lock(&last_look) = Some((began, components.clone()));
        Ok(components)
    }

    fn find_components(&self) -> Result<Components> {
        let config = self.config()?;
        let enabled = self.state::<OnceLock<Arc<Enabled>>>();
        let components = Components {
            sources: [discovery::of_composer(self)?, discovery::of_globs(self)?],
            enabled: enabled
                .get_or_init(|| Arc::new(Enabled::in_config(config)))
                .clone(),
        };
        let Some(doubt) = components.doubt()? else {
            return Ok(components);
        };
        let all = asked::of_php(self, &components.sources).context(|| doubt)?;
        let sources = [all, Arc::default()];
        Ok(Components {
            sources,
            ..components
        })
    }
}

impl Components {
    /// Changes whenever a component, the modules' order or Composer's installation does.
    pub(crate) fn fingerprint(&self) -> u64 {
        let sources = self.sources.each_ref().map(|source| source.fingerprint);
        FxBuildHasher.hash_one((sources, self.enabled.fingerprint))
    }

    /// The enabled modules, in the order of `config.php`.
    pub(crate) fn modules(&self) -> impl DoubleEndedIterator<Item = &Component> {
        self.enabled
            .names
            .iter()
            .filter_map(|name| self.module(name))
    }

    /// Every registered module, enabled or not, in the order of registration.
    pub(crate) fn registered_modules(&self) -> impl Iterator<Item = &Component> {
        self.all(Kind::Module)
    }

    /// The modules that `config.php` enables, in its order, even those that are not installed.
    pub(crate) fn enabled_names(&self) -> impl Iterator<Item = &str> {
        self.enabled.names.iter().map(String::as_str)
    }

    /// A registered module, enabled or not.
    pub(crate) fn module(&self, name: &str) -> Option<&Component> {
        self.sources
            .iter()
            .find_map(|source| source.of(Kind::Module).get(name))
    }

    pub(crate) fn is_enabled(&self, module: &str) -> bool {
        self.enabled.names.contains(module)
    }

    pub(crate) fn themes(&self) -> impl Iterator<Item = &Component> {
        self.all(Kind::Theme)
    }

    pub(crate) fn languages(&self) -> impl Iterator<Item = &Component> {
        self.all(Kind::Language)
    }

    /// A library such as `magento/framework`.
    pub(crate) fn library(&self, name: &str) -> Option<&Component> {
        self.all(Kind::Library).find(|library| library.name == name)
    }

    fn all(&self, kind: Kind) -> impl Iterator<Item = &Component> {
        self.sources
            .iter()
            .flat_map(move |source| source.of(kind).values())
    }

    /// Why there may be more components than were found.
    fn doubt(&self) -> Result<Option<&str>> {
        let [composer, local] = &self.sources;
        if let Some(twice) = local.registered_in_both(composer) {
            return Err(Error::new(format!("{} is registered twice", twice.name)));
        }
        let is_module_missing = || {
            self.enabled
                .names
                .iter()
                .any(|name| self.module(name).is_none())
        };
        let mut doubts = self.sources.iter().flat_map(|source| &source.doubts);
        let doubt = doubts.find(|doubt| !doubt.about_modules_only || is_module_missing());
        Ok(doubt.map(|doubt| &*doubt.message))
    }
}

#[cfg(test)]
mod tests {
    use crate::ErrorKind;
    use crate::shop::fixture::Fixture;

    const REGISTRAR: &str = r"\Magento\Framework\Component\ComponentRegistrar";

    fn with_composer(files: &[&str]) -> Fixture {
        let fixture = Fixture::new("'modules' => ['B_Local' => 1, 'A_Off' => 0, 'A_Vendor' => 1]");
        let listed: String = files
            .iter()
            .map(|file| format!("'{file}' => $vendorDir . '/{file}',"))
            .collect();
        let source = format!("<?php $vendorDir = dirname(__DIR__); return array({listed});");
        fixture.file("vendor/composer/autoload_files.php", source);
        fixture
            .register("app/code/B/Local", "MODULE", "B_Local")
            .register("app/code/A/Off", "MODULE", "A_Off");
        fixture
    }

    fn modules(fixture: &Fixture) -> crate::Result<Vec<String>> {
        Ok(fixture
            .shop()
            .components()?
            .modules()
            .map(|module| module.name.clone())
            .collect())
    }

    #[test]
    fn modules_come_from_composer_and_app_code_in_the_configured_order() {
        let fixture = with_composer(&["a/functions.php", "a/registration.php"]);
        fixture.file("vendor/a/functions.php", "<?php function f() {}");
        fixture.file(
            "vendor/a/registration.php",
            "<?php require_once __DIR__ . '/src/registration.php';",
        );
        fixture.register("vendor/a/src", "MODULE", "A_Vendor");
        assert_eq!(modules(&fixture).unwrap(), ["B_Local", "A_Vendor"]);
    }

    #[test]
    fn the_usual_ways_to_register_are_understood() {
        for call in [
            "R::register(R::MODULE, 'A_Vendor', isset($file) ? dirname($file) : __DIR__);",
            "$name = 'A_' . 'Vendor'; R::register('module', $name, dirname(__FILE__));",
            "if (class_exists('X')) { R::register(R::MODULE, 'A_Vendor', __DIR__); }",
            "R::register(R::MODULE, 'A_Vendor', __DIR__); spl_autoload_register(function () {});",
        ] {
            let fixture = with_composer(&["a/registration.php"]);
            fixture.file(
                "vendor/a/registration.php",
                format!("<?php use {REGISTRAR} as R; {call}"),
            );
            let components = fixture.shop().components().unwrap();
            assert_eq!(
                components.module("A_Vendor").unwrap().path,
                fixture.root().join("vendor/a")
            );
        }
    }

    fn themes(fixture: &Fixture) -> Vec<String> {
        fixture.settle();
        let components = fixture.shop().components().unwrap();
        components
            .themes()
            .map(|theme| theme.name.clone())
            .collect()
    }

    #[test]
    fn a_loop_over_subfolders_registers_each_and_notices_a_new_one() {
        for subject in [
            "glob(__DIR__ . '/*', GLOB_ONLYDIR)",
            "array_filter(glob(__DIR__ . '/*'), 'is_dir')",
        ] {
            let fixture = Fixture::new("'portico' => ['php_cli' => '/none']");
            let source = format!(
                "<?php /* A licence */ ?>\r\n<?php use {REGISTRAR} as R; foreach ({subject} as $dir) {{
                    if (file_exists($dir . '/theme.xml')) R::register(R::THEME, 'frontend/A/' . basename($dir), $dir);
                }}"
            );
            let add =
                |path: &str| fixture.file(&format!("app/design/frontend/A/all/{path}"), &source);
            add("registration.php");
            add("one/theme.xml");
            add("two/readme.txt");
            assert_eq!(themes(&fixture), ["frontend/A/one"]);
            add("two/theme.xml");
            assert_eq!(themes(&fixture), ["frontend/A/one", "frontend/A/two"]);
        }
    }

    #[test]
    fn php_lists_the_components_where_we_cannot() {
        let fixture = Fixture::new("");
        fixture.file(
            "app/autoload.php",
            r"<?php namespace Magento\Framework\Component;
            class ComponentRegistrar {
                static $paths;
                static function register($kind, $name, $path) { self::$paths[$kind][$name] = $path; }
                function getPaths($kind) { return self::$paths[$kind] ?? []; }
            }
            require __DIR__ . '/design/frontend/A/all/registration.php';",
        );
        let source = format!(
            "<?php $all = glob(__DIR__ . '/*', GLOB_ONLYDIR); rsort($all); array_pop($all);
            foreach ($all as $dir) {REGISTRAR}::register('theme', 'frontend/A/' . basename($dir), $dir);"
        );
        let add = |path: &str| fixture.file(&format!("app/design/frontend/A/all/{path}"), &source);
        add("registration.php");
        add("a/theme.xml");
        add("b/theme.xml");
        assert_eq!(themes(&fixture), ["frontend/A/b"]);
        add("c/theme.xml");
        assert_eq!(themes(&fixture), ["frontend/A/c", "frontend/A/b"]);
    }

    #[test]
    fn what_may_hide_a_component_leaves_us_unsure() {
        let fixture = with_composer(&["a/registration.php"]);
        let unsure_of = |cause: &str| {
            let error = modules(&fixture).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Unsure);
            assert!(error.to_string().contains(cause), "{error}");
        };
        unsure_of("vendor/a/registration.php is missing");
        let computed = format!("<?php\n{REGISTRAR}::register('module', name(), __DIR__);");
        fixture.file("vendor/a/registration.php", computed);
        unsure_of("registration.php:2:");
        fixture.register("vendor/a", "MODULE", "B_Local");
        unsure_of("B_Local is registered twice");
    }
}
