//! Fetches the same URLs through the real web server before and after a switch.

mod observation;

use std::cell::Cell;
use std::path::Path;
use std::time::Duration;

use indexmap::IndexSet;

use super::options::Options;
use crate::bootstrap::probe::{PHP_HEADER, REQUEST_HEADER, URL_MARK, WAY_HEADER};
use crate::cli::host::{Answer, Client, Entrance, Site, base_urls, wait_until};
use crate::cli::owner::ShopUser;
use crate::error::{Error, Result};
use observation::Observation;

/// Enough to tell one store from another, and an open site from a closed one.
const FOR_EVERY_NAME: [&str; 2] = ["/", HEALTH_CHECK];

/// Its status is all that it says.
const HEALTH_CHECK: &str = "/health_check.php";

/// Each way into PHP, and what a site should refuse. None of them changes the shop.
const FOR_EVERY_SITE: [&str; 11] = [
    "/index.php",
    "/robots.txt",
    "/customer/account/login/",
    "/no-such-page-portico",
    "/rest/V1/directory/currency",
    "/index.php/rest/V1/store/storeConfigs",
    "/graphql?query=%7BstoreConfig%7Bstore_code%7D%7D",
    "/errors/local.xml",
    "/.user.ini",
    "/app/etc/env.php",
    "/setup/",
];

/// Asked for only if it exists, since for missing media Portico answers otherwise on purpose.
const PRIVATE_MEDIA: &str = "/media/customer/.htaccess";
const MAX_GUARDED_PATHS: usize = 12;

/// A worker of the web server's may still have the config from before the reload.
const PORTICO_TIMEOUT: Duration = Duration::from_secs(3);

const PAUSE_AT_A_LIMIT: Duration = Duration::from_millis(1100);

/// How often a switch is made, if the shop's own answers keep changing meanwhile.
const MAX_ATTEMPTS: usize = 4;

/// The URLs of one shop, by the way in that they share.
pub(super) struct Probes {
    groups: Vec<(Client, Vec<String>)>,
    credentials: Vec<(String, String)>,
    /// The paths whose content is not the shop's, such as the web server's own status page.
    by_status: Vec<String>,
}

/// What the URLs gave without Portico.
pub(super) struct Baseline<'a> {
    observed: Vec<(Probe<'a>, Observation)>,
    /// The index of the answer that was not the same with Portico.
    differing: Cell<Option<usize>>,
}

#[derive(Clone)]
struct Probe<'a> {
    client: &'a Client,
    path: &'a str,
    headers: Vec<(&'a str, &'a str)>,
    is_by_status: bool,
}

/// Who answers a request for a page.
pub(super) enum Answerer {
    Portico {
        reaches_php: bool,
    },
    Php,
    /// The web server, or nobody, for this reason.
    Unknown(String),
}

impl Probes {
    pub(super) fn new(root: &Path, sites: &[Site], options: &Options) -> Result<Self> {
        let (urls, admin, has_media) = ShopUser::of(root)?.run(|shop| {
            let has_media = root.join(format!("pub{PRIVATE_MEDIA}")).exists();
            let admin = shop
                .config()
                .ok()
                .and_then(|it| it.text_at("backend/frontName"));
            Ok((
                base_urls(shop),
                admin.map(|name| format!("/{name}/")),
                has_media,
            ))
        })?;
        let guarded = sites.iter().flat_map(|site| &site.guarded_paths);
        // A script that only this machine may call, such as one for cron, must not be run by us.
        let guarded = guarded.filter(|it| {
            it.parse::<ureq::http::Uri>().is_ok() && !it.contains("/media/") && !it.contains(".php")
        });
        let media = has_media.then(|| PRIVATE_MEDIA.into());
        let usual = FOR_EVERY_NAME
            .iter()
            .chain(&FOR_EVERY_SITE)
            .map(|it| it.to_string());
        let mut all = Vec::from_iter(usual.chain(admin).chain(media));
        let guarded = IndexSet::<_>::from_iter(guarded.filter(|it| !all.contains(it)).cloned());
        let mut by_status = Vec::from_iter(guarded.into_iter().take(MAX_GUARDED_PATHS));
        all.extend_from_slice(&by_status);
        by_status.push(HEALTH_CHECK.into());

        let by_site = match options
            .url
            .as_ref()
            .or(urls.first().filter(|_| sites.is_empty()))
        {
            Some(url) => vec![vec![Entrance::to(url, sites)?]],
            None => Vec::from_iter(sites.iter().map(|site| Entrance::all_of(site, &urls))),
        };
        let mut groups = Vec::new();
        for (index, entrance) in by_site
            .into_iter()
            .flat_map(|it| it.into_iter().enumerate())
        {
            let count = if index == 0 {
                all.len()
            } else {
                FOR_EVERY_NAME.len()
            };
            groups.push((Client::new(entrance), all[..count].to_vec()));
        }
        match groups.is_empty() {
            true => Err(Error::new("cannot tell the shop's URL: name it with --url")),
            false => Ok(Self {
                groups,
                credentials: options.headers.clone(),
                by_status,
            }),
        }
    }

    /// Fails if a password hides the shop, since no page could then be compared.
    pub(super) fn expect_access(&self) -> Result<()> {
        let mut closed = None;
        for (client, _) in &self.groups {
            match client.ask("GET", "/", &self.credentials()) {
                // Magento sends this header with its redirects too.
                Ok(it) if it.status == 200 || it.header("Pragma").is_some() => return Ok(()),
                Ok(it) if it.status == 401 => closed = Some(&client.entrance),
                _ => {}
            }
        }
        closed.map_or(Ok(()), |entrance| {
            Err(Error::new(format!(
                "{entrance}/ gives 401, so the check needs the site's password. Nothing was changed. \
                 Add: --header \"Authorization: Basic $(printf %s 'NAME:PASSWORD' | base64 -w0)\""
            )))
        })
    }

    /// Runs `switch` with the answers from before it.
    ///
    /// A page may change by itself between the two looks: cron drops it from the cache, and its next
    /// render has other random IDs. If PHP alone shows that too, after `undo`, Portico gets another try.
    pub(super) fn around<T>(
        &self,
        switch: impl Fn(&Baseline) -> Result<T>,
        undo: impl Fn() -> Result<String>,
    ) -> Result<T> {
        let mut baseline = self.baseline()?;
        for _ in 1..MAX_ATTEMPTS {
            let result = switch(&baseline);
            match baseline.differing.take() {
                Some(index) if undo().is_ok() && baseline.is_outdated(index) => baseline.renew(),
                _ => return result,
            }
        }
        switch(&baseline)
    }

    /// The status of `path` at the first way in.
    pub(super) fn status_of(&self, path: &str) -> Option<u16> {
        let answer = fetch(&self.groups[0].0, path, &self.credentials());
        answer.ok().map(|answer| answer.status)
    }

    /// The path of the shop's URL, if that has one and no site is known. No probe asks under it.
    pub(super) fn subfolder(&self) -> Option<&str> {
        self.groups[0].0.entrance.subfolder.as_deref()
    }

    fn baseline(&self) -> Result<Baseline<'_>> {
        let mut observed = Vec::new();
        for (client, paths) in &self.groups {
            for headers in IndexSet::from([Vec::new(), self.credentials()]) {
                observed.extend(paths.iter().map(|path| {
                    let probe = Probe {
                        client,
                        path,
                        headers: headers.clone(),
                        is_by_status: self.by_status.contains(path),
                    };
                    let first = probe.send();
                    let steady = if first.is_refusal() {
                        first
                    } else {
                        probe.send().after(&first)
                    };
                    (probe, steady)
                }));
            }
        }
        match &observed[0].1.status {
            Err(error) if observed.iter().all(|(_, it)| it.status.is_err()) => Err(Error::new(
                format!("{error}: name the shop's URL with --url"),
            )),
            _ => Ok(Baseline {
                observed,
                differing: Cell::default(),
            }),
        }
    }

    /// Who answers at each way in. Fails if PHP does anywhere.
    pub(super) fn survey(&self) -> Result<Vec<Answerer>> {
        let ask = |(client, _): &(Client, _)| {
            let mut found = Answerer::Php;
            let is_not_php = || {
                found = Answerer::of(client, &self.credentials());
                !matches!(found, Answerer::Php)
            };
            match wait_until(PORTICO_TIMEOUT, is_not_php) {
                true => Ok(found),
                false => Err(Error::new(format!(
                    "Portico is not the one answering {}",
                    client.entrance
                ))),
            }
        };
        self.groups.iter().map(ask).collect()
    }

    /// Also fails unless Portico is seen somewhere. Says whether it reaches PHP itself.
    pub(super) fn expect_portico(&self) -> Result<bool> {
        let (mut seen, mut obstacle) = (Vec::new(), String::new());
        for answerer in self.survey()? {
            match answerer {
                Answerer::Portico { reaches_php } => seen.push(reaches_php),
                Answerer::Unknown(reason) => obstacle = reason,
                Answerer::Php => {}
            }
        }
        match seen.is_empty() {
            true => Err(Error::new(format!(
                "cannot see that Portico answers, because {obstacle}. \
                 Let this machine's own address in, or give --header or --url"
            ))),
            false => Ok(!seen.contains(&false)),
        }
    }

    /// Fails if there is nothing to compare with, because Portico answers already.
    pub(super) fn expect_no_portico(&self) -> Result<()> {
        match self.sees_portico() {
            true => Err(Error::new(format!(
                "Portico already answers {}, through a config that portico enable did not write",
                self.groups[0].0.entrance
            ))),
            false => Ok(()),
        }
    }

    /// At the first way in.
    pub(super) fn sees_portico(&self) -> bool {
        let answerer = Answerer::of(&self.groups[0].0, &self.credentials());
        matches!(answerer, Answerer::Portico { .. })
    }

    pub(super) fn names(&self) -> String {
        let names = self
            .groups
            .iter()
            .map(|(client, _)| client.entrance.to_string());
        Vec::from_iter(IndexSet::<_>::from_iter(names)).join(", ")
    }

    fn credentials(&self) -> Vec<(&str, &str)> {
        Vec::from_iter(
            self.credentials
                .iter()
                .map(|(name, value)| (&**name, &**value)),
        )
    }
}

impl Baseline<'_> {
    /// Fails at the first answer that differs now. Else says how many were compared.
    pub(super) fn compare(&self) -> Result<usize> {
        for (index, (probe, before)) in self.observed.iter().enumerate() {
            // The second time a page may come from the page cache.
            for _ in 0..if before.is_refusal() { 1 } else { 2 } {
                if let Some(difference) = before.difference(&probe.send()) {
                    self.differing.set(Some(index));
                    let (entrance, path) = (&probe.client.entrance, probe.path);
                    return Err(Error::new(format!("{entrance}{path} {difference}")));
                }
            }
        }
        Ok(self.observed.len())
    }

    fn is_outdated(&self, index: usize) -> bool {
        let (probe, before) = &self.observed[index];
        before.has_other_content(&probe.send())
    }

    /// Asks again. What has changed since the last ones is no longer compared.
    fn renew(&mut self) {
        for (probe, before) in self.observed.iter_mut().filter(|(_, it)| !it.is_refusal()) {
            let now = probe.send();
            if now.status == before.status {
                *before = now.after(before);
            }
        }
    }
}

impl Probe<'_> {
    fn send(&self) -> Observation {
        let observation = Observation::of(fetch(self.client, self.path, &self.headers));
        match self.is_by_status {
            true => observation.with_status_alone(),
            false => observation,
        }
    }
}

impl Answerer {
    pub(super) fn of(client: &Client, credentials: &[(&str, &str)]) -> Self {
        // No cache on the way has seen this URL.
        let path = format!("/?{URL_MARK}={}", fastrand::u64(..));
        let headers = [credentials, &[(REQUEST_HEADER, "1")]].concat();
        match fetch(client, &path, &headers) {
            Ok(answer) if answer.header(WAY_HEADER).is_some() => Self::Portico {
                reaches_php: answer.header(PHP_HEADER) == Some("ok"),
            },
            Ok(answer) if answer.status == 200 => Self::Php,
            Ok(answer) => Self::Unknown(format!("{}/ gives {}", client.entrance, answer.status)),
            Err(error) => Self::Unknown(error.to_string()),
        }
    }
}

/// A site may limit the rate of requests, and then says 429 or, by nginx's default, 503.
fn fetch(client: &Client, path: &str, headers: &[(&str, &str)]) -> Result<Answer> {
    let mut pauses = 0;
    loop {
        let answer = client.ask("GET", path, headers)?;
        match (answer.status, pauses) {
            (429, ..10) | (503, 0) => std::thread::sleep(PAUSE_AT_A_LIMIT),
            _ => return Ok(answer),
        }
        pauses += 1;
    }
}
