//! A guest of one store view, who fetches pages until they are cached.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::Duration;

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::pace::Pace;
use crate::cli::host::{Answer, Client};
use crate::error::{Error, Result};
use crate::sync::lock;

/// The cookies that choose the page. Without the session's, requests do not wait for each other.
const KEPT_COOKIES: [&str; 2] = ["store", "X-Magento-Vary"];
/// The built-in cache needs a render and up to two answers that match.
const MOST_REQUESTS: usize = 4;
const AFTER_A_PURGE: Duration = Duration::from_secs(4);
const NOT_IN_A_URL: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'`')
    .add(b'#');

pub(super) struct Visitor {
    client: Client,
    cookies: Mutex<BTreeMap<String, String>>,
    /// Whether a miss means that the page is cached now.
    is_one_miss_enough: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Warmed {
    Already,
    Now,
    /// Such as a redirect, or a disabled product.
    NotCacheable,
}

impl Visitor {
    /// `store` is the code to send as a cookie, for a store view that has no URL of its own.
    pub(super) fn new(client: Client, store: Option<&str>, is_one_miss_enough: bool) -> Self {
        let cookies = store.map(|code| ("store".to_owned(), code.to_owned()));
        Self {
            client,
            cookies: Mutex::new(cookies.into_iter().collect()),
            is_one_miss_enough,
        }
    }

    pub(super) fn warm(&self, path: &str, pace: &Pace) -> Result<Warmed> {
        let path = utf8_percent_encode(path, NOT_IN_A_URL).to_string();
        for attempt in 0..MOST_REQUESTS {
            let cookies = self.cookie_header();
            let headers = [("X-Portico-Debug", "1"), ("Cookie", &*cookies)];
            pace.wait();
            let answer = self.client.ask("GET", &path, &headers)?;
            if !matches!(answer.status, 200..=399 | 404 | 410) {
                return Err(Error::new(format!("the status is {}", answer.status)));
            }
            self.keep_cookies(&answer);
            let verdict = answer.header("X-Portico-Cache").unwrap_or_default();
            match verdict.split(';').next() {
                Some("hit") if attempt == 0 => return Ok(Warmed::Already),
                Some("hit") => return Ok(Warmed::Now),
                // PHP has said who this visitor is, and that visitor's page is another.
                _ if self.cookie_header() != cookies => {}
                Some("miss") if self.is_one_miss_enough => return Ok(Warmed::Now),
                Some("miss") => {}
                // It could be cached, but was purged a moment ago.
                _ if answer.header("X-Magento-Cache-Debug") == Some("MISS") => {
                    std::thread::sleep(AFTER_A_PURGE)
                }
                _ => break,
            }
        }
        Ok(Warmed::NotCacheable)
    }

    fn cookie_header(&self) -> String {
        let cookies = lock(&self.cookies);
        Vec::from_iter(
            cookies
                .iter()
                .map(|(name, value)| format!("{name}={value}")),
        )
        .join("; ")
    }

    fn keep_cookies(&self, answer: &Answer) {
        let lines = answer.headers.get_all("Set-Cookie").iter();
        let pairs = lines.filter_map(|line| line.to_str().ok()?.split(';').next()?.split_once('='));
        for (name, value) in pairs.filter(|(name, _)| KEPT_COOKIES.contains(name)) {
            match value {
                "" | "deleted" => lock(&self.cookies).remove(name),
                _ => lock(&self.cookies).insert(name.into(), value.into()),
            };
        }
    }
}
