//! The settings of the admin's Stores > Configuration, by store.
//!
//! Lowest first: the modules' `config.xml`, the table `core_config_data`, the key `system` of the
//! deployment config, and `CONFIG__…` in the environment. A store's value beats its website's,
//! which beats the default. Values are as stored: nothing is decrypted, and no `{{…}}` is replaced.

mod files;
mod tables;

use std::hash::BuildHasher;
use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Shop;
use crate::error::Result;
use crate::sync::Recent;
pub(crate) use tables::Store;
use tables::Tables;

/// Values by keys such as `default/dev/js/minify_files` or `stores/de/general/locale/code`.
/// A null hides the layers below it.
type Layer = IndexMap<String, Option<String>, FxBuildHasher>;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Scope<'a> {
    Default,
    Store(&'a Store),
}

/// How much the database's part matters to the caller.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rows {
    /// As it is at this moment.
    Fresh,
    /// At most a second old, or the last that could be read while the database is away.
    Recent,
    /// As if the shop had no database.
    Ignored,
}

pub(crate) struct ScopedConfig {
    modules: Arc<Layer>,
    tables: Arc<Tables>,
    deployed: Arc<Deployed>,
}

/// The two highest layers, which last as long as the [`Shop`].
struct Deployed(Layer);

impl Shop {
    /// The scoped config with [`Rows::Recent`].
    pub(crate) fn scoped_config(&self) -> Result<ScopedConfig> {
        self.scoped_config_with(Rows::Recent)
    }

    pub(crate) fn scoped_config_with(&self, rows: Rows) -> Result<ScopedConfig> {
        let config = self.config()?;
        let database = match rows {
            Rows::Ignored => None,
            _ => self.database("default")?,
        };
        let tables = match database {
            None => Arc::new(Tables::dumped_in(config)),
            Some(database) if rows == Rows::Fresh => Arc::new(Tables::read(&database)?),
            Some(database) => self.state::<Recent<Tables>>().get(|old| {
                Tables::read(&database).map(Arc::new).or_else(|error| {
                    let old = old.ok_or_else(|| error.clone())?;
                    self.log_once(
                        log::Level::Warn,
                        &format!("using the config as last read: {error}"),
                    );
                    Ok(old)
                })
            })?,
        };
        let deployed = self.state::<OnceLock<Arc<Deployed>>>();
        let deployed =
            deployed.get_or_init(|| Arc::new(Deployed(files::deployed(config, &self.environment))));
        Ok(ScopedConfig {
            modules: files::of_modules(self)?,
            tables,
            deployed: deployed.clone(),
        })
    }
}

impl ScopedConfig {
    /// The value at a path such as `dev/js/minify_files`, unless it is missing or null.
    pub(crate) fn get(&self, scope: Scope, path: &str) -> Option<&str> {
        let mut sources = self.sources(scope, path).rev();
        sources.find_map(|(layer, key)| layer.get(&key))?.as_deref()
    }

    /// Magento's `isSetFlag`.
    pub(crate) fn flag(&self, scope: Scope, path: &str) -> bool {
        !matches!(self.get(scope, path), None | Some("" | "0"))
    }

    /// The base URL that the storefront gives its visitors.
    pub(crate) fn base_url(&self, scope: Scope) -> Option<&str> {
        let url = |path| self.get(scope, path).filter(|url| url.contains("://"));
        let secure = url("web/secure/base_url");
        (secure.filter(|_| self.flag(scope, "web/secure/use_in_frontend")))
            .or_else(|| url("web/unsecure/base_url"))
    }

    /// The values below `path`, by the rest of their own paths, in Magento's order.
    pub(crate) fn children(&self, scope: Scope, path: &str) -> IndexMap<&str, &str> {
        let mut children = IndexMap::new();
        for (layer, parent) in self.sources(scope, path) {
            if layer.contains_key(&parent) {
                children.clear();
            }
            for (key, value) in layer {
                let Some(name) = key
                    .strip_prefix(&parent)
                    .and_then(|rest| rest.strip_prefix('/'))
                else {
                    continue;
                };
                match value {
                    Some(value) => children.insert(name, value.as_str()),
                    None => children.shift_remove(name),
                };
            }
        }
        children
    }

    /// The values of `core_config_data`, by keys such as `default/web/secure/base_url`.
    pub(crate) fn rows(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        let values = self.tables.values.iter();
        values.map(|(key, value)| (key.as_str(), value.as_deref()))
    }

    /// Changes whenever a value does that the database or the deployment sets.
    pub(super) fn fingerprint(&self) -> u64 {
        FxBuildHasher.hash_one([self.tables.values.as_slice(), self.deployed.0.as_slice()])
    }

    /// Every store view by its ID, the admin's (0) included. None without a database or a dump.
    pub(crate) fn stores(&self) -> &[Store] {
        &self.tables.stores
    }

    /// Each store view's scope, and the default one.
    pub(crate) fn scopes(&self) -> impl Iterator<Item = Scope<'_>> {
        self.stores()
            .iter()
            .map(Scope::Store)
            .chain([Scope::Default])
    }

    /// The store view that `MAGE_RUN_CODE` names, or one of the website that it names, or the default.
    pub(crate) fn current_store(&self, run_code: Option<&str>) -> Option<&Store> {
        let stores = || self.stores().iter();
        let is_run = |code: &str| Some(code) == run_code;
        let named = stores().find(|store| is_run(&store.code));
        let of_website = stores().filter(|store| is_run(&store.website_code));
        let of_website = of_website.min_by_key(|store| !store.is_default);
        named
            .or(of_website)
            .or_else(|| stores().find(|store| store.is_default))
    }

    /// The `area/Vendor/theme` that a value of `design/theme/theme_id` stands for.
    pub(crate) fn theme_path<'a>(&'a self, id_or_path: &'a str) -> Option<&'a str> {
        match id_or_path.parse() {
            Ok(id) => self.tables.themes.get(&id).map(String::as_str),
            Err(_) => Some(id_or_path),
        }
    }

    /// Every place where `path` may stand, lowest first.
    fn sources(
        &self,
        scope: Scope,
        path: &str,
    ) -> impl DoubleEndedIterator<Item = (&Layer, String)> + use<'_> {
        let mut keys = vec![format!("default/{path}")];
        if let Scope::Store(store) = scope {
            keys.push(key("websites", &store.website_code, path));
            keys.push(key("stores", &store.code, path));
        }
        let layers = [&*self.modules, &self.tables.values, &self.deployed.0];
        keys.into_iter()
            .flat_map(move |key| layers.map(|layer| (layer, key.clone())))
    }
}

/// Codes are compared without case.
fn key(scope: &str, code: &str, path: &str) -> String {
    format!("{scope}/{}/{path}", code.to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use std::os::unix::ffi::OsStrExt;

    use super::*;
    use crate::shop::Location;
    use crate::shop::fixture::Fixture;

    fn config_xml(section: &str) -> String {
        format!("<config><default><s>{section}</s></default></config>")
    }

    #[test]
    fn later_modules_override_and_extend_but_an_empty_element_changes_nothing() {
        let fixture = Fixture::new("");
        fixture.modules(&["B_First", "A_Second"]);
        fixture.file(
            "app/code/B/First/etc/config.xml",
            config_xml("<a>1</a><b>1</b><list><x>x</x><y>y</y></list>"),
        );
        fixture.file(
            "app/code/A/Second/etc/config.xml",
            config_xml("<a><![CDATA[<2>]]></a><b/><list><z>z</z><x>X</x></list>"),
        );
        let config = fixture.shop().scoped_config().unwrap();
        assert_eq!(
            ["s/a", "s/b", "s/c"].map(|path| config.get(Scope::Default, path)),
            [Some("<2>"), Some("1"), None]
        );
        assert_eq!(
            Vec::from_iter(config.children(Scope::Default, "s/list").into_values()),
            ["X", "y", "z"]
        );
    }

    #[test]
    fn each_layer_beats_those_below_and_a_store_beats_its_website() {
        let fixture = Fixture::new(
            "'db' => ['table_prefix' => 'm_', 'connection' => ['default' => ['model' => 'sqlite', 'dbname' => 'shop.db']]],
            'system' => ['default' => ['s' => ['c' => 'system', 'd' => 'system', 'e' => 'system']]]",
        );
        let defaults = config_xml("<a>xml</a><b>xml</b><c>xml</c><g>xml</g>");
        fixture
            .modules(&["A_B"])
            .file("app/code/A/B/etc/config.xml", defaults);
        let tables = "CREATE TABLE m_core_config_data (scope, scope_id, path, value);
            INSERT INTO m_core_config_data VALUES ('default', 0, 's/b', 'row'), ('default', 0, 's/c', 'row'),
                ('websites', 1, 's/e', 'website'), ('websites', 1, 's/f', 'website'), ('stores', 2, 's/f', 'store'),
                ('stores', 2, 's/g', NULL), ('stores', 9, 's/a', 'another');
            CREATE TABLE m_store_website (website_id, code); INSERT INTO m_store_website VALUES (1, 'base');
            CREATE TABLE m_store (store_id, code, website_id); INSERT INTO m_store VALUES (2, 'De', 1);";
        rusqlite::Connection::open(fixture.root().join("shop.db"))
            .unwrap()
            .execute_batch(tables)
            .unwrap();

        let root = Some(fixture.root().as_os_str().as_bytes());
        let server = [
            ("CONFIG__DEFAULT__S__D", "env"),
            ("CONFIG__STORES__DE__S__H", "env"),
        ];
        let shop = Shop::open(
            Location {
                root,
                document_root: None,
                dirs: None,
            },
            &server.into_iter().collect(),
        );
        let config = shop.unwrap().scoped_config().unwrap();
        let value = |name| {
            config
                .get(Scope::Store(&config.stores()[0]), &format!("s/{name}"))
                .unwrap_or("-")
        };
        let values: Vec<_> = ('a'..='h').map(value).collect();
        assert_eq!(
            values,
            [
                "xml", "row", "system", "env", "website", "store", "-", "env"
            ]
        );
    }
}
