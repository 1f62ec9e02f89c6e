//! A shop with `http_cache` on, its PHP, and the `index` daemon.

use std::io::Read;
use std::ops::Deref;

pub use super::super::storefront::{cookie, verdict};
use crate::support::http::Reply;
use crate::support::php::PhpFpm;
use crate::support::programs::{Daemon, Visit};
use crate::support::shop::{Shop, settle};

pub const MENU: &str = "/page_cache/block/esi/menu";
pub const JOURNAL: &str = "var/portico/v1/purges/journal";

/// Most tests change the database before they purge, and so need no pause.
pub const NO_PAUSE: &str = "'http_cache_purge_pause' => 0";

pub struct CachedShop {
    pub index: Daemon,
    pub php: PhpFpm,
    files: Shop,
}

impl CachedShop {
    /// `settings` are entries of `portico` in `env.php`.
    pub fn with(settings: &str) -> Self {
        let shop = Self {
            index: Daemon::start("index", &[]),
            php: PhpFpm::start(),
            files: Shop::new(""),
        };
        shop.file("pub/index.php", include_str!("shop.php"));
        shop.file("var/requests", "");
        shop.configure(settings, "");
        shop
    }

    pub fn new() -> Self {
        Self::with(NO_PAUSE)
    }

    pub fn configure(&self, settings: &str, entries: &str) {
        let php = self.php.address();
        self.env(&format!(
            "'MAGE_MODE' => 'production', 'cache_types' => ['config' => 1, 'full_page' => 1],
            'cache' => ['frontend' => ['default' => ['id_prefix' => 't_']]],
            'portico' => ['php' => '{php}', 'http_cache' => true, {settings}], {entries}"
        ));
        settle();
    }

    /// Runs `code` for `path`, once the storefront has set its headers and `$body`.
    pub fn page(&self, path: &str, code: &str) {
        self.file(&format!("var/pages{path}.php"), format!("<?php {code}"));
    }

    /// Changes the database in one step, and purges nothing.
    pub fn commit(&self, row: &str, value: impl ToString) {
        self.file("var/db/next", value.to_string());
        std::fs::rename(
            self.path("var/db/next"),
            self.path(&format!("var/db/{row}")),
        )
        .unwrap();
    }

    /// A request that asks what became of it.
    pub fn visit(&self, uri: &str) -> Visit {
        self.files.visit(uri).header("X-Portico-Debug", "1")
    }

    pub fn send(&self, visit: &Visit) -> Reply {
        self.index.send(visit)
    }

    pub fn get(&self, uri: &str) -> Reply {
        self.send(&self.visit(uri))
    }

    pub fn verdict(&self, visit: &Visit) -> String {
        verdict(&self.send(visit)).into()
    }

    pub fn is_hit(&self, uri: &str) -> bool {
        verdict(&self.get(uri)) == "hit"
    }

    /// The answer to a second request, which must be a hit after a miss.
    #[track_caller]
    pub fn warm(&self, visit: &Visit) -> Reply {
        assert_eq!(self.verdict(visit), "miss");
        let reply = self.send(visit);
        assert_eq!(verdict(&reply), "hit");
        reply
    }

    #[track_caller]
    pub fn assert_never_kept(&self, visit: &Visit, reason: &str) {
        for _ in 0..2 {
            let verdict = self.verdict(visit);
            assert!(
                verdict.starts_with("pass") && verdict.contains(reason),
                "{verdict}"
            );
        }
    }

    /// The cookies of a visitor whose session holds `context`, such as `group=2`.
    pub fn log_in(&self, session: &str, context: &str, cookies: &str) -> String {
        self.commit(&format!("session-{session}"), context);
        let cookies = format!("PHPSESSID={session}{cookies}");
        let reply = self.send(&self.visit("/checkout").header("Cookie", &cookies));
        match cookie(&reply, "X-Magento-Vary") {
            Some(vary) => format!("{cookies}; {}", vary.split(';').next().unwrap()),
            None => cookies,
        }
    }

    /// A purge as Magento sends it.
    pub fn purge_request(&self, pattern: &str) -> Visit {
        let request = self
            .files
            .visit("/")
            .method("PURGE")
            .header("Host", "127.0.0.1");
        request.header("X-Magento-Tags-Pattern", pattern)
    }

    pub fn purge(&self, pattern: &str) {
        assert_eq!(self.send(&self.purge_request(pattern)).status, 200);
    }

    /// How often PHP was asked for `uri`.
    pub fn renders(&self, uri: &str) -> usize {
        self.read("var/requests")
            .lines()
            .filter(|line| *line == uri)
            .count()
    }
}

impl Deref for CachedShop {
    type Target = Shop;

    fn deref(&self) -> &Shop {
        &self.files
    }
}

/// Magento's pattern for one tag.
pub fn tag(name: &str) -> String {
    format!("((^|,){name}(,|$))")
}

/// The body as a browser reads it.
pub fn text(reply: &Reply) -> String {
    if reply.header("Content-Encoding") != Some("gzip") {
        return reply.text();
    }
    let mut text = String::new();
    flate2::read::GzDecoder::new(&*reply.body)
        .read_to_string(&mut text)
        .unwrap();
    text
}

#[track_caller]
pub fn assert_shows(reply: &Reply, expected: &str) {
    let text = text(reply);
    let start = String::from_iter(text.chars().take(400));
    assert!(
        text.contains(expected),
        "{expected:?} is not in ({}) {start}",
        verdict(reply)
    );
}

/// Asserts that nothing meant for the cache alone has come through.
#[track_caller]
pub fn assert_fit_for_a_browser(reply: &Reply) {
    assert!(!text(reply).contains("<esi:"));
    assert_eq!(reply.header("X-Magento-Tags"), None);
    let caching = reply.header("Cache-Control").unwrap();
    assert!(
        caching.contains("no-store") && !caching.contains("public"),
        "{caching}"
    );
}
