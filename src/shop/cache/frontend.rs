//! Finds out from the deployment config where a cache is kept, and under which names.

use std::collections::HashMap;
use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use md5::{Digest, Md5};
use sha2::Sha256;

use super::folder::Folder;
use super::item::{Item, Place};
use super::redis::{Database, Servers};
use crate::error::{Context, Error, Result};
use crate::php::Value;
use crate::shop::{Dir, Shop};
use crate::sync::lock;

const DEFAULT: &str = "default";
const PAGE_CACHE: &str = "page_cache";

/// One of the shop's cache frontends.
pub(crate) struct Cache {
    id_prefix: String,
    backend: Backend,
    /// Whether each node keeps copies of its own in front of the backend. Magento uses a copy only
    /// while the backend agrees with it, so reading the backend alone gives the same answer.
    two_level: bool,
    /// Whether the entries are in the format of Symfony's cache, as from 2.4.9, which is not read.
    is_symfony: bool,
}

enum Backend {
    Folder(Folder),
    Redis(Database),
}

/// The frontends of one shop that were asked for, and their connections.
#[derive(Default)]
struct Opened {
    frontends: Mutex<HashMap<String, Arc<Cache>>>,
    servers: Servers,
}

impl Cache {
    /// The frontend that holds a cache type, such as `config` or `full_page`.
    pub(crate) fn of_type(shop: &Shop, cache_type: &str) -> Result<Arc<Self>> {
        let cache = Self::of_type_in_any_format(shop, cache_type)?;
        match cache.is_symfony {
            true => Err(Error::unsure("Magento keeps its cache in Symfony's format")),
            false => Ok(cache),
        }
    }

    /// The same, for only asking where it is and whether it answers.
    pub(crate) fn of_type_in_any_format(shop: &Shop, cache_type: &str) -> Result<Arc<Self>> {
        let config = shop.config()?;
        let chosen = config.text_at(&format!("cache/type/{cache_type}/frontend"));
        let usual = match cache_type {
            "full_page" => PAGE_CACHE,
            _ => DEFAULT,
        };
        Self::named(shop, chosen.as_deref().unwrap_or(usual))
    }

    /// The frontend of this name. As in Magento, an unknown name stands for `default`.
    pub(crate) fn named(shop: &Shop, name: &str) -> Result<Arc<Self>> {
        let opened = shop.state::<Opened>();
        let mut frontends = lock(&opened.frontends);
        if let Some(cache) = frontends.get(name) {
            return Ok(Arc::clone(cache));
        }
        let cache = Self::configure(shop, name, &opened.servers)
            .context(|| format!("cannot use cache/frontend/{name} of env.php"))?;
        Ok(Arc::clone(
            frontends.entry(name.to_owned()).or_insert(Arc::new(cache)),
        ))
    }

    fn configure(shop: &Shop, name: &str, servers: &Servers) -> Result<Self> {
        let config = shop.config()?;
        let written = |name: &str| config.at(&format!("cache/frontend/{name}")).cloned();
        let mut options = Value::Null;
        if name == PAGE_CACHE {
            options = serde_json::json!({"backend_options": {"cache_dir": PAGE_CACHE}}).into();
        }
        let fallback = || written(DEFAULT).filter(|_| name != PAGE_CACHE);
        if let Some(written) = written(name).or_else(fallback) {
            options.replace_recursive(written);
        }
        if let Some(class) = options.text_at("frontend")
            && class_name(&class) != r"magento\framework\cache\core"
        {
            return Err(Error::unsure(format!("the frontend {class} is unknown")));
        }

        let mut class = options.text_at("backend").unwrap_or_default().into_owned();
        let mut backend_options = options.at("backend_options").cloned().unwrap_or_default();
        let two_level = matches!(
            &*class_name(&class),
            r"magento\framework\cache\backend\remotesynchronizedcache" | "symfony_l2"
        );
        if two_level {
            let remote = backend_options.text_at("remote_backend");
            class = remote.context(|| "it has no remote_backend")?.into_owned();
            if let Some(remote) = backend_options.at("remote_backend_options").cloned() {
                backend_options.replace_recursive(remote);
            }
        }
        let class_name = class_name(&class);
        let backend = match &*class_name {
            "" | "file" | "cm_cache_backend_file" if !two_level => {
                let path = folder_path(shop, backend_options.text_at("cache_dir").as_deref());
                Backend::Folder(Folder::new(path, &backend_options))
            }
            "cm_cache_backend_redis"
            | r"magento\framework\cache\backend\redis"
            | r"magento\framework\cache\backend\valkey" => {
                Backend::Redis(servers.database(&backend_options)?)
            }
            "redis" | "valkey" => {
                let host = backend_options
                    .text_at("host")
                    .unwrap_or("127.0.0.1".into());
                let mut options = Value::from(serde_json::json!({"server": host}));
                options.replace_recursive(backend_options);
                Backend::Redis(servers.database(&options)?)
            }
            _ => return Err(Error::unsure(format!("the backend {class} is unknown"))),
        };
        let is_symfony = match &*class_name {
            "redis" | "valkey" => true,
            "" | "file" => has_symfony_cache(shop),
            _ => false,
        };
        let id_prefix = (options.text_at("id_prefix"))
            .or_else(|| options.text_at("prefix"))
            .map_or_else(|| default_id_prefix(shop), Into::into);
        Ok(Self {
            id_prefix,
            backend,
            two_level,
            is_symfony,
        })
    }

    /// The place of the entry that Magento's code calls `id`.
    pub(crate) fn item(&self, id: &str) -> Item {
        let id = self.stored_name(id);
        Item(match &self.backend {
            Backend::Folder(folder) => Place::File(folder.file_of(&id)),
            Backend::Redis(database) => Place::Redis(database.key(&id)),
        })
    }

    /// Replaces an entry with one that does not expire, and that `cache:flush` removes.
    pub(crate) fn save(&self, id: &str, data: &[u8], tags: &[&str]) -> Result<()> {
        let id = self.stored_name(id);
        let tags = tags.iter().chain(&["MAGE"]);
        let tags: Vec<_> = tags.map(|tag| self.stored_name(tag)).collect();
        let save = |id: &str, data: &[u8]| match &self.backend {
            Backend::Folder(folder) => folder.save(id, data, &tags),
            Backend::Redis(database) => database.save(id, data, &tags),
        };
        save(&id, data)?;
        if self.two_level {
            let hash = hex::encode(Sha256::digest(data));
            save(&format!("{id}:hash"), hash.as_bytes())?;
        }
        Ok(())
    }

    /// Fails unless the backend answers.
    pub(crate) fn ping(&self) -> Result<()> {
        let item = self.item("test_cache_id");
        item.load().map(drop)
    }

    fn stored_name(&self, name: &str) -> String {
        let plain = |byte: u8| match byte.is_ascii_alphanumeric() {
            true => char::from(byte.to_ascii_uppercase()),
            false => '_',
        };
        let name: String = name.replace('.', "__").bytes().map(plain).collect();
        format!("{}{name}", self.id_prefix)
    }
}

/// Says where the cache is, with no password.
impl fmt::Display for Cache {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.backend {
            Backend::Folder(folder) => write!(formatter, "files in {}", folder.path().display()),
            Backend::Redis(database) => database.fmt(formatter),
        }
    }
}

/// PHP's class names ignore letter case and a leading backslash.
fn class_name(written: &str) -> String {
    written.trim_start_matches('\\').to_ascii_lowercase()
}

fn has_symfony_cache(shop: &Shop) -> bool {
    let frameworks = [
        "vendor/magento/framework",
        "vendor/mage-os/framework",
        "lib/internal/Magento/Framework",
    ];
    let adapter = |framework| {
        shop.root()
            .join(framework)
            .join("Cache/Frontend/Adapter/Symfony.php")
    };
    frameworks
        .into_iter()
        .any(|framework| adapter(framework).exists())
}

/// Magento puts even an absolute `cache_dir` inside `var`.
fn folder_path(shop: &Shop, cache_dir: Option<&str>) -> PathBuf {
    let var = shop.dir(Dir::Var);
    match cache_dir {
        None => shop.dir(Dir::Cache).into(),
        Some(path) if Path::new(path).starts_with(var) => path.into(),
        Some(path) => var.join(path.trim_start_matches('/')),
    }
}

fn default_id_prefix(shop: &Shop) -> String {
    let folder = shop.dir(Dir::Etc).join("");
    let hash = hex::encode(Md5::digest(folder.as_os_str().as_bytes()));
    format!("{}_", &hash[..3])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::shop::fixture::Fixture;

    fn with_frontends(frontends: &str) -> Fixture {
        Fixture::new(&format!("'cache' => ['frontend' => [{frontends}]]"))
    }

    #[test]
    fn a_page_is_found_where_magento_writes_it_until_it_expires() {
        let fixture = with_frontends("'page_cache' => ['id_prefix' => 'ba3_']");
        let cache = Cache::of_type(&fixture.shop(), "full_page").unwrap();
        let item = cache.item("ad1fb7c8423a5c40bff123c7add39cee46888055");
        let path = "var/page_cache/mage--4/mage---ba3_AD1FB7C8423A5C40BFF123C7ADD39CEE46888055";
        for (expire, expected) in [(9_999_999_999_u64, Some(b"{\n}".to_vec())), (1, None)] {
            fixture.file(path, format!("a:1:{{s:6:\"expire\";i:{expire};}}\n{{\n}}"));
            assert_eq!(item.load().unwrap().map(|entry| entry.data), expected);
        }
    }

    #[test]
    fn a_saved_entry_is_listed_under_its_tags_and_its_version_tells_a_change() {
        let fixture = with_frontends("'default' => ['prefix' => 'p_']");
        let cache = Cache::named(&fixture.shop(), "other").unwrap();
        let (item, missing) = (cache.item("a.b|c"), cache.item("missing"));
        cache.save("a.b|c", b"one", &["list"]).unwrap();
        let index = fixture.root().join("var/cache/mage-tags/mage---p_LIST");
        assert_eq!(std::fs::read_to_string(index).unwrap(), "p_A__B_C\n");

        let mut loads = std::iter::repeat_with(|| item.load().unwrap().unwrap());
        let entry = loads.find(|entry| entry.version.is_settled()).unwrap();
        assert_eq!(entry.data, b"one");
        let holds = || Item::surely_at([(&item, Some(&entry.version)), (&missing, None)]).unwrap();
        assert!(holds());
        cache.save("a.b|c", b"two", &[]).unwrap();
        assert!(!holds());
    }

    #[test]
    fn a_cache_in_the_format_of_symfony_is_found_but_not_read() {
        let valkey = with_frontends(
            "'default' => ['backend' => 'valkey', 'backend_options' => ['host' => 'db', 'database' => 2]]",
        );
        let files = with_frontends("");
        files.file(
            "vendor/magento/framework/Cache/Frontend/Adapter/Symfony.php",
            "",
        );
        for (fixture, place) in [
            (valkey, "database 2 of Redis at db:6379"),
            (files, "files in"),
        ] {
            let found = Cache::of_type_in_any_format(&fixture.shop(), "config").unwrap();
            assert!(found.to_string().starts_with(place), "{found}");
            let error = Cache::of_type(&fixture.shop(), "config").err().unwrap();
            assert_eq!(error.kind(), ErrorKind::Unsure);
        }
    }

    #[test]
    fn what_is_not_understood_is_named_and_left_to_php() {
        for (options, named) in [
            ("'backend' => 'database'", "database"),
            ("'frontend' => 'Acme_Core'", "Acme_Core"),
            (
                "'backend' => 'Cm_Cache_Backend_Redis', 'backend_options' => ['cluster' => [1]]",
                "cluster",
            ),
        ] {
            let fixture = with_frontends(&format!("'default' => [{options}]"));
            let error = Cache::named(&fixture.shop(), "default").err().unwrap();
            assert_eq!(error.kind(), ErrorKind::Unsure);
            assert!(error.to_string().contains(named), "{error}");
        }
    }
}
