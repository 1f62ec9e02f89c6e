//! A shop whose PHP keeps a page cache, with the `index` daemon in front of it.

use std::ops::Deref;
use std::path::Path;
use std::process::Command;

use crate::support::http::Reply;
use crate::support::php::PhpFpm;
use crate::support::process::installed;
use crate::support::programs::{self, Daemon, Visit};
use crate::support::redis::Redis;
use crate::support::shop::{Shop, settle};

pub const CONFIG_DATABASE: u8 = 2;
pub const PAGE_DATABASE: u8 = 3;

pub struct Storefront {
    pub index: Daemon,
    pub php: PhpFpm,
    pub redis: Option<Redis>,
    files: Shop,
}

impl Storefront {
    /// With the file backend. `entries` are laid over its `env.php`.
    pub fn on_files(entries: &str) -> Self {
        Self::start(None, entries)
    }

    pub fn on_redis(entries: &str) -> Self {
        Self::start(Some(Redis::start()), entries)
    }

    pub fn on_each_backend() -> impl Iterator<Item = Self> {
        [Self::on_files, Self::on_redis]
            .into_iter()
            .map(|start| start(""))
    }

    fn start(redis: Option<Redis>, entries: &str) -> Self {
        let shop = Self {
            index: Daemon::start("index", &[]),
            php: PhpFpm::start(),
            redis,
            files: Shop::new(""),
        };
        shop.file("pub/index.php", include_str!("storefront.php"));
        shop.file("var/requests", "");
        shop.configure(entries);
        shop
    }

    /// Writes `env.php` anew, with `entries` laid over it.
    pub fn configure(&self, entries: &str) {
        let frontend = |database| match &self.redis {
            None => "['id_prefix' => 't_']".into(),
            Some(redis) => format!(
                r"['id_prefix' => 't_', 'backend' => 'Magento\Framework\Cache\Backend\Redis',
                'backend_options' => [{}, 'compress_data' => '1']]",
                redis.options_php(database)
            ),
        };
        let (config, pages) = (frontend(CONFIG_DATABASE), frontend(PAGE_DATABASE));
        let php = self.php.address();
        let merge = format!(
            "var_export(array_replace_recursive([
                'install' => ['date' => 'today'], 'MAGE_MODE' => 'production',
                'portico' => ['php' => '{php}'],
                'cache_types' => ['config' => 1, 'full_page' => 1],
                'cache' => ['frontend' => ['default' => {config}, 'page_cache' => {pages}]],
            ], [{entries}]));"
        );
        let merged = Command::new(installed("php"))
            .args(["-n", "-r", &merge])
            .output();
        let merged = String::from_utf8(merged.unwrap().stdout).unwrap();
        self.file("app/etc/env.php", format!("<?php return {merged};"));
        settle();
    }

    pub fn redis(&mut self) -> &mut Redis {
        self.redis.as_mut().unwrap()
    }

    /// A request that asks what became of it.
    pub fn visit(&self, uri: &str) -> Visit {
        self.files.visit(uri).header("X-Portico-Debug", "1")
    }

    pub fn get(&self, uri: &str) -> Reply {
        self.index.send(&self.visit(uri))
    }

    /// The answer of PHP alone.
    pub fn by_php(&self, visit: &Visit) -> Reply {
        visit.fastcgi(&self.php.socket())
    }

    /// A request of a visitor with `cookies`, to which PHP has added its `X-Magento-Vary`.
    pub fn visit_as(&self, cookies: &str, uri: &str) -> Visit {
        let login = self.by_php(&self.visit("/uncacheable").header("Cookie", cookies));
        let vary = cookie(&login, "X-Magento-Vary").unwrap();
        let (vary, _) = vary.split_once(';').unwrap();
        self.visit(uri)
            .header("Cookie", format!("{cookies}; {vary}"))
    }

    /// Repeats a request until it is a hit, which it must be after a render and a proof.
    pub fn warm(&self, visit: &Visit) -> Reply {
        let verdicts = self.verdicts(visit, 2);
        let reply = self.index.send(visit);
        assert_eq!(verdict(&reply), "hit", "after {verdicts:?}");
        reply
    }

    pub fn verdicts(&self, visit: &Visit, count: usize) -> Vec<String> {
        let send = |_| verdict(&self.index.send(visit)).to_owned();
        (0..count).map(send).collect()
    }

    /// `render` or `hit`, for each request that has reached PHP.
    pub fn php_requests(&self) -> Vec<String> {
        self.read("var/requests")
            .lines()
            .map(String::from)
            .collect()
    }

    pub fn clean_pages(&self) {
        self.clean("var/page_cache", PAGE_DATABASE);
    }

    pub fn clean_config(&self) {
        self.clean("var/cache", CONFIG_DATABASE);
    }

    fn clean(&self, folder: &str, database: u8) {
        match &self.redis {
            Some(redis) => redis.query(database, &["FLUSHDB"]),
            // In one step, since a request may be writing into it.
            None => {
                let bin = tempfile::tempdir_in(self.root().join("var")).unwrap();
                std::fs::rename(self.root().join(folder), bin.path().join("old")).unwrap();
            }
        }
    }
}

impl Deref for Storefront {
    type Target = Shop;

    fn deref(&self) -> &Shop {
        &self.files
    }
}

pub fn verdict(reply: &Reply) -> &str {
    reply.header("X-Portico-Cache").unwrap_or("no verdict")
}

/// The `Set-Cookie` header for the cookie `name`.
pub fn cookie<'a>(reply: &'a Reply, name: &str) -> Option<&'a str> {
    let headers = reply.all("Set-Cookie").into_iter();
    let mut headers = headers.map(|header| str::from_utf8(header).unwrap());
    headers.find(|header| header.starts_with(&format!("{name}=")))
}

/// Asserts that `ours` is `phps`, but for the session, dates, and the headers of the transfer.
#[track_caller]
pub fn assert_same_answer(ours: &Reply, phps: &Reply) {
    let headers = |reply: &Reply| -> Vec<String> {
        let kept = reply.headers.iter().filter(|(name, value)| {
            let of_the_transfer = ["status", "x-portico-cache", "vary", "content-length"];
            !of_the_transfer.contains(&&*name.to_lowercase()) && !value.starts_with(b"PHPSESSID=")
        });
        let undated = kept.map(|(name, value)| {
            let parts = str::from_utf8(value).unwrap().split("; ");
            let parts = parts.map(|part| {
                if part.starts_with("expires=") {
                    "expires"
                } else {
                    part
                }
            });
            format!("{name}: {}", Vec::from_iter(parts).join("; "))
        });
        undated.collect()
    };
    assert_eq!((ours.status, headers(ours)), (phps.status, headers(phps)));
    assert_eq!(ours.text(), phps.text());
}

/// A daemon from a copy of `index`, which stands for another build of it.
pub fn start_copy(program: &Path) -> Daemon {
    // A copy that this process wrote could still be open in one of its children, and not start.
    let copied = Command::new("cp")
        .arg(programs::path("index"))
        .arg(program)
        .status();
    assert!(copied.unwrap().success());
    let mut command = Command::new(program);
    command.env_clear();
    Daemon::from_command(command)
}
