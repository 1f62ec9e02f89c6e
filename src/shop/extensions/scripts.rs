//! Notices an edited entry point, such as an `index.php` that chooses the store by host name.
//!
//! A script counts as edited when it uses a word that Magento's does not, so that comments, layout
//! and the differences between releases do not count.

use std::path::Path;

use super::change::Change;
use super::part::Part;
use crate::error::Result;
use crate::files::{Watch, text};
use crate::php::{self, Word};
use crate::shop::{Dir, Shop};

/// Where Composer keeps the scripts as they came.
const PRISTINE: [&str; 2] = [
    "vendor/magento/magento2-base",
    "vendor/mage-os/magento2-base",
];

/// The words of `index.php` and `static.php` in 2.4.x, and those of switching errors on.
const USUAL_WORDS: &str = "declare strict_types use try catch require realpath dirname echo exit \
    http_response_code class Exception $e __DIR__ /../app/bootstrap.php /app/bootstrap.php \
    Magento Framework App Bootstrap Http StaticResource $bootstrap $app $params $_SERVER BP \
    create createApplication run Filesystem DirectoryList INIT_PARAM_FILESYSTEM_DIR_PATHS \
    array_replace_recursive PUB MEDIA STATIC_VIEW UPLOAD URL_PATH media static media/upload \
    ini_set error_reporting E_ALL display_errors display_startup_errors 0 1 on off true false";

/// The further words of `get.php` from 2.3 to 2.4.8, and those of making its paths work on Windows.
const WORDS_OF_GET: &str = "function as array foreach if else return new null isset empty \
    require_once include include_once stripos strpos file_exists is_readable is_dir filemtime time \
    json_decode file_get_contents array_merge str_replace strtr rtrim ltrim getPathInfo send \
    Cache Frontend Factory ObjectManagerFactory PhpEnvironment Request Response Stdlib Cookie \
    PhpCookieReader StringUtils MediaStorage Model File Storage Transfer Adapter Mime \
    INIT_PARAM_DEPLOYMENT_CONFIG PARAM_CACHE_FORCED_OPTIONS frontend_options disable_save \
    $mediaDirectory $allowedResources $allowedResource $configCacheFile $isAllowed $resource \
    $request $relativePath $config $mediaAbsPath $transfer $createBootstrap $fileAbsolutePath \
    $fileRelativePath /var/resource_config.json errors/404.php update_time media_directory \
    allowed_resources mediaDirectory configCacheFile isAllowed relativeFileName \
    / \\ DIRECTORY_SEPARATOR";

/// Parts of the words by which a script tells visitors or stores apart.
const TELLTALES: [&str; 11] = [
    "run_code",
    "run_type",
    "http_host",
    "server_name",
    "request_uri",
    "$_cookie",
    "user_agent",
    "accept_language",
    "forwarded",
    "remote_addr",
    "geoip",
];

struct Script {
    /// Below the root.
    name: &'static str,
    part: Part,
    suspicion: Suspicion,
}

#[derive(PartialEq)]
enum Suspicion {
    /// [`USUAL_WORDS`] has all its words.
    AnyWord,
    /// Without a pristine copy, only a telltale shows an edit.
    AnyWordIfPristineIsKnown,
    /// It is often edited to tune PHP, which changes no answer.
    Telltales,
}

#[rustfmt::skip]
const SCRIPTS: [Script; 4] = [
    Script { name: "pub/index.php", part: Part::Pages, suspicion: Suspicion::AnyWord },
    Script { name: "pub/static.php", part: Part::StaticFiles, suspicion: Suspicion::AnyWord },
    Script { name: "pub/get.php", part: Part::MediaFiles, suspicion: Suspicion::AnyWordIfPristineIsKnown },
    Script { name: "app/bootstrap.php", part: Part::Pages, suspicion: Suspicion::Telltales },
];

pub(super) fn changes(shop: &Shop, watch: &mut Watch) -> Result<Vec<Change>> {
    let mut changes = Vec::new();
    for script in &SCRIPTS {
        changes.extend(script.changes(shop, watch)?);
    }
    for name in [".user.ini", ".htaccess"] {
        let path = shop.dir(Dir::Pub).join(name);
        watch.add(&path);
        let settings = text::read_bytes(&path).ok().flatten();
        if settings.is_some_and(|text| php::prepends_a_file(&text)) {
            // Such as a firewall, which would not see a hit.
            let deed = "has PHP run a file ahead of every script".into();
            changes.push(Change::new(Part::Pages, &format!("pub/{name}"), deed));
        }
    }
    Ok(changes)
}

impl Script {
    fn changes(&self, shop: &Shop, watch: &mut Watch) -> Result<Vec<Change>> {
        let path = match self.name.strip_prefix("pub/") {
            Some(name) => shop.dir(Dir::Pub).join(name),
            None => shop.root().join(self.name),
        };
        watch.add(&path);
        let Some(source) = text::read_bytes(&path)? else {
            return Ok(Vec::new());
        };
        // In a shop without Magento's bootstrap there is no stock script to differ from.
        let starts_magento = memchr::memmem::find(&source, b"Bootstrap").is_some();
        if !starts_magento && !shop.root().join("app/bootstrap.php").exists() {
            return Ok(Vec::new());
        }
        let change = |part, deed| Change {
            is_on_demand: true,
            ..Change::new(part, self.name, deed)
        };
        let Some(mut words) = php::words(&source) else {
            return Ok(vec![change(
                self.part,
                "is edited: it is not plain PHP".into(),
            )]);
        };
        let pristine = self.pristine_words(shop.root());
        let is_any_word_suspect = match self.suspicion {
            Suspicion::AnyWord => true,
            Suspicion::AnyWordIfPristineIsKnown => pristine.is_some(),
            Suspicion::Telltales => false,
        };
        let pristine = pristine.unwrap_or_default();
        words.retain(|word| {
            !self.is_usual(word) && !pristine.iter().any(|own| own.text == word.text)
        });

        let mentioning = |parts: &[&str]| {
            let has_part = |text: String| parts.iter().any(|part| text.contains(part));
            words.iter().find(|word| has_part(word.text.to_lowercase()))
        };
        let edit = mentioning(&TELLTALES).or(words.first().filter(|_| is_any_word_suspect));
        let of_maintenance = mentioning(&["maintenance"]);
        let found = [(self.part, edit), (Part::Maintenance, of_maintenance)].into_iter();
        // The line and not the word, which may be a password.
        let changes = found.filter_map(|(part, word)| {
            Some(change(part, format!("is edited at line {}", word?.line)))
        });
        Ok(changes.collect())
    }

    fn pristine_words(&self, root: &Path) -> Option<Vec<Word>> {
        let read = |base| text::read_bytes(&root.join(base).join(self.name)).ok()?;
        php::words(&PRISTINE.into_iter().find_map(read)?)
    }

    fn is_usual(&self, word: &Word) -> bool {
        let own = if self.part == Part::MediaFiles {
            WORDS_OF_GET
        } else {
            ""
        };
        let mut usual = USUAL_WORDS.split(' ').chain(own.split(' '));
        word.text.is_empty() || usual.any(|usual| usual.eq_ignore_ascii_case(&word.text))
    }
}
