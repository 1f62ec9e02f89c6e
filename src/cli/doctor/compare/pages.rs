//! Compares cached pages, as a guest of the default store view gets them.

use std::collections::BTreeSet;

use super::comparison::Comparison;
use crate::apps::index::page_cache;
use crate::cli::doctor::php;
use crate::cli::doctor::trial::{Kind, Outcome, Timed, Trial, timed};
use crate::error::{Context, Error, Result};
use crate::http::{Request, Response, Vars};
use crate::shop::{Dir, Param, Scope, ScopedConfig, Store};
use crate::{Bootstrap, Http, Params};

/// A page is rendered, seen by a second visitor, proved, and only then a hit.
const MOST_REQUESTS: usize = 5;

/// Headers that differ between any two answers, or on purpose: we start no session, and compress.
const NOT_COMPARED: [&str; 6] = [
    "set-cookie",
    "date",
    "expires",
    "vary",
    "content-length",
    VERDICT,
];
const VERDICT: &str = "x-portico-cache";
/// As long as Magento's.
const FORM_KEY: &str = "PorticoDoctor123";

/// A store view's base URL.
struct Base {
    is_secure: bool,
    authority: String,
    /// Where `index.php` is, with a slash at both ends.
    folder: String,
    /// The store's code and a slash, where URLs have it.
    prefix: String,
}

struct Page {
    status: u16,
    headers: BTreeSet<String>,
    verdict: String,
    body: Vec<u8>,
}

impl Comparison<'_> {
    pub(super) fn pages(&self) -> Result<Vec<Trial>> {
        let config = self.shop.scoped_config()?;
        let store = current_store(&config);
        let base = Base::of(&config, store);
        let mut paths = vec![String::new()];
        paths.extend(store.map_or(Ok(Vec::new()), |store| self.paths_in(store))?);
        let attempt = |path: &String| {
            let uri = format!("{}{}{path}", base.folder, base.prefix);
            self.attempt(Kind::Page, &uri, |trial| {
                let (ours, theirs) = match page_cache::is_http_cache(self.shop) {
                    true => self.hit_and_miss(&base, &uri)?,
                    false => self.both_hits(&base, &uri)?,
                };
                Ok(judge(trial, ours, theirs))
            })
        };
        Ok(paths.iter().take(self.count).map(attempt).collect())
    }

    /// Categories and products in turn, by their own URLs.
    fn paths_in(&self, store: &Store) -> Result<Vec<String>> {
        let Some(database) = self.shop.database("default")? else {
            return Ok(Vec::new());
        };
        let mut ranked = Vec::new();
        for entity in ["category", "product"] {
            let sql = format!(
                "SELECT request_path FROM {} WHERE entity_type = '{entity}' AND store_id = ? \
                 AND redirect_type = 0 AND metadata IS NULL ORDER BY url_rewrite_id LIMIT {}",
                database.table("url_rewrite"),
                self.count,
            );
            let rows = database.query_if_table_exists(&sql, &[Param::Int(store.id)])?;
            let paths = rows
                .iter()
                .flatten()
                .filter_map(|row| row.text("request_path"));
            ranked.extend(paths.map(String::from).enumerate());
        }
        ranked.sort();
        Ok(ranked.into_iter().map(|(_, path)| path).collect())
    }

    fn visit(&self, base: &Base, uri: &str) -> Vars {
        let script = self.shop.dir(Dir::Pub).join("index.php");
        let mut vars = php::request(self.shop, &script, uri).without(&["SCRIPT_NAME"]);
        let usual_port = if base.is_secure { "443" } else { "80" };
        let with_port = base
            .authority
            .rsplit_once(':')
            .filter(|(_, port)| !port.ends_with(']'));
        let (host, port) = with_port.unwrap_or((&base.authority, usual_port));
        let script_name = format!("{}index.php", base.folder);
        let own = [
            ("SCRIPT_NAME", &*script_name),
            ("HTTP_HOST", &base.authority),
            ("SERVER_NAME", host),
            ("SERVER_PORT", port),
            ("HTTP_X_PORTICO_DEBUG", "1"),
        ];
        for (name, value) in own
            .into_iter()
            .chain(base.is_secure.then_some(("HTTPS", "on")))
        {
            vars.push(name.as_bytes(), value.as_bytes());
        }
        vars
    }

    /// Portico's hit and PHP's, from Magento's built-in cache.
    fn both_hits(&self, base: &Base, uri: &str) -> Result<(Timed<Page>, Timed<Page>)> {
        let vars = self.visit(base, uri);
        let (ours, _) = native_hit(&vars)?;
        Ok((ours, timed(|| Page::read(php::ask(self.php, &vars)?))?))
    }

    /// With `http_cache`, PHP has no hits, and no two of its renders are equal. So a hit is held
    /// against the render that it was made from, for which a new URL is needed.
    fn hit_and_miss(&self, base: &Base, uri: &str) -> Result<(Timed<Page>, Timed<Page>)> {
        std::thread::sleep(page_cache::pause_left(self.shop)?);
        let uri = format!("{uri}?portico_compare={:x}", fastrand::u64(..));
        let mut vars = self.visit(base, &uri);
        vars.push(b"HTTP_COOKIE", format!("form_key={FORM_KEY}").as_bytes());
        let (mut hit, miss) = native_hit(&vars)?;
        let mut miss = miss.context(|| "the shop gave a new URL an old page")?;
        // A stored page has a random form key in place of the renderer's.
        for at in memchr::memmem::find_iter(&miss.answer.body, FORM_KEY) {
            if let Some(place) = hit.answer.body.get_mut(at..at + FORM_KEY.len()) {
                place.copy_from_slice(FORM_KEY.as_bytes());
            }
        }
        for page in [&mut hit.answer, &mut miss.answer] {
            (page.headers).retain(|line| !line.starts_with("x-magento-cache-debug:"));
        }
        Ok((hit, miss))
    }
}

fn judge(trial: Trial, ours: Timed<Page>, theirs: Timed<Page>) -> Trial {
    let trial = trial.with_times(&ours, &theirs);
    let (ours, theirs) = (ours.answer, theirs.answer);
    if ours.status != theirs.status {
        let detail = format!("Portico answers {} and PHP {}", ours.status, theirs.status);
        trial.ended(Outcome::Differs, detail)
    } else if let Some(line) = ours.headers.symmetric_difference(&theirs.headers).next() {
        // The name alone: an extension's header may hold a token.
        let name = line.split(':').next().unwrap_or_default();
        trial.ended(
            Outcome::Differs,
            format!("the header {name} is not the same"),
        )
    } else {
        trial.by_bytes(&ours.body, &theirs.body)
    }
}

/// Visits a page until Portico answers by itself, and then once more, as a warm daemon would.
/// Also gives the last answer that PHP made on the way.
fn native_hit(vars: &Vars) -> Result<(Timed<Page>, Option<Timed<Page>>)> {
    let visit = || {
        let params = Params::new(Request::from_vars(vars.clone()));
        Page::read(Bootstrap::create(params).run(Http::default()).response)
    };
    let mut from_php = None;
    for _ in 0..MOST_REQUESTS {
        let page = timed(visit)?;
        match (page.answer.status, &*page.answer.verdict) {
            (200, "hit") => return Ok((timed(visit)?, from_php)),
            (200, _) => from_php = Some(page),
            (status, _) => return Err(Error::new(format!("the shop answers with {status}"))),
        }
    }
    let verdict = from_php.map(|page| page.answer.verdict).unwrap_or_default();
    Err(Error::new(format!("left to PHP ({verdict})")))
}

/// Never another host's: without its web server's parameters, PHP would render the wrong store.
fn current_store(config: &ScopedConfig) -> Option<&Store> {
    let run_code = std::env::var("MAGE_RUN_CODE").unwrap_or_default();
    let stores = config.stores().iter().filter(|store| store.id != 0);
    stores.min_by_key(|store| {
        (
            store.code != run_code,
            store.website_code != run_code,
            !store.is_default,
        )
    })
}

impl Base {
    fn of(config: &ScopedConfig, store: Option<&Store>) -> Self {
        let scope = store.map_or(Scope::Default, Scope::Store);
        let url = config.base_url(scope).and_then(|url| url.split_once("://"));
        let (scheme, rest) = url.unwrap_or(("http", "localhost"));
        let (authority, folder) = rest.split_once('/').unwrap_or((rest, ""));
        let named_in_urls = store.filter(|_| config.flag(scope, "web/url/use_store"));
        Self {
            is_secure: scheme == "https",
            authority: authority.into(),
            folder: format!("/{folder}"),
            prefix: named_in_urls
                .map(|store| format!("{}/", store.code))
                .unwrap_or_default(),
        }
    }
}

impl Page {
    fn read(response: Response) -> Result<Self> {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let headers = response.headers.iter().filter_map(|(name, value)| {
            let name = text(name).to_lowercase();
            (!NOT_COMPARED.contains(&&*name)).then(|| format!("{name}: {}", text(value)))
        });
        Ok(Self {
            status: response.status(),
            headers: headers.collect(),
            verdict: text(
                response
                    .header(VERDICT)
                    .unwrap_or(b"the page cache was not asked"),
            ),
            body: response.into_bytes()?,
        })
    }
}
