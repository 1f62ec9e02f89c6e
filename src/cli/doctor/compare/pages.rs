//! Compares cached pages, as a guest of the default store view gets them.

use std::collections::BTreeSet;

use super::comparison::Comparison;
use crate::cli::doctor::php;
use crate::cli::doctor::trial::{Kind, Outcome, Timed, Trial, timed};
use crate::error::{Error, Result};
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
                self.page(trial, self.visit(&base, &uri))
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

    fn page(&self, trial: Trial, vars: Vars) -> Result<Trial> {
        let ours = native_hit(&vars)?;
        let theirs = timed(|| Page::read(php::ask(self.php, &vars)?))?;
        let trial = trial.with_times(&ours, &theirs);
        let (ours, theirs) = (ours.answer, theirs.answer);
        Ok(if ours.status != theirs.status {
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
        })
    }
}

/// Visits a page until Portico answers by itself, and then once more, as a warm daemon would.
fn native_hit(vars: &Vars) -> Result<Timed<Page>> {
    let visit = || {
        let params = Params::new(Request::from_vars(vars.clone()));
        Page::read(Bootstrap::create(params).run(Http::default()).response)
    };
    let mut verdict = String::new();
    for _ in 0..MOST_REQUESTS {
        let page = visit()?;
        match (page.status, &*page.verdict) {
            (200, "hit") => return timed(visit),
            (200, _) => verdict = page.verdict,
            (status, _) => return Err(Error::new(format!("the shop answers with {status}"))),
        }
    }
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
