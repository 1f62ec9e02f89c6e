//! Finds mistakes in Portico's own settings before a request does.

use super::findings::Findings;
use crate::error::{Error, Result};
use crate::shop::{AddressList, Job, Settings};

#[derive(Clone, Copy)]
enum Kind {
    Text,
    Switch,
    Seconds,
    Count,
    Addresses,
    Jobs,
}

const KNOWN: &[(&str, Kind)] = &[
    ("php", Kind::Text),
    ("php_cli", Kind::Text),
    ("php_timeout", Kind::Seconds),
    ("database_timeout", Kind::Seconds),
    ("trusted_proxies", Kind::Addresses),
    ("source_maps", Kind::Switch),
    ("media_placeholder", Kind::Switch),
    ("media_webp", Kind::Switch),
    ("page_cache", Kind::Switch),
    ("page_cache_compress", Kind::Switch),
    ("page_cache_disk", Kind::Count),
    ("page_cache_memory", Kind::Count),
    ("page_cache_session_cookie", Kind::Text),
    ("page_cache_unproved", Kind::Switch),
    ("page_cache_wait", Kind::Seconds),
    ("http_cache", Kind::Switch),
    ("http_cache_grace", Kind::Text),
    ("http_cache_ignored_parameters", Kind::Text),
    ("http_cache_pass_cookies", Kind::Text),
    ("http_cache_pass_headers", Kind::Text),
    ("http_cache_purge_from", Kind::Addresses),
    ("http_cache_purge_pause", Kind::Text),
    ("http_cache_refresh", Kind::Count),
    ("http_cache_soft_purge", Kind::Switch),
    ("http_cache_vary_cookies", Kind::Text),
    ("http_cache_vary_headers", Kind::Text),
    ("php_jobs", Kind::Jobs),
    ("native_jobs", Kind::Jobs),
    ("trusted_extensions", Kind::Text),
];

pub(super) fn check(settings: &Settings, findings: &mut Findings) {
    for name in settings.names() {
        match KNOWN.iter().find(|(known, _)| *known == name) {
            Some((_, kind)) => {
                if let Err(error) = kind.check(name, settings) {
                    findings.broken(error, "correct it, in env.php or in the environment");
                }
            }
            None => {
                let known = Vec::from_iter(KNOWN.iter().map(|(name, _)| *name));
                findings.warn(
                    format!("there is no setting `{name}`"),
                    format!("remove it, or use one of {}", known.join(", ")),
                );
            }
        }
    }
}

impl Kind {
    fn check(self, name: &str, settings: &Settings) -> Result<()> {
        let refuse = |item: Option<&str>, expected: &str| match item {
            Some(item) => Err(Error::new(format!(
                "the setting `{name}` has {item:?}, which is {expected}"
            ))),
            None => Ok(()),
        };
        match self {
            Self::Text => Ok(()),
            Self::Switch => settings.flag(name, false).map(drop),
            Self::Seconds => settings.seconds(name, 1).map(drop),
            Self::Count => settings.number::<u16>(name, 0).map(drop),
            Self::Addresses => {
                let list = AddressList::parse(settings.text(name).unwrap_or_default());
                refuse(
                    list.mistakes.first().map(String::as_str),
                    "no IP address or CIDR range",
                )
            }
            Self::Jobs => {
                let unknown = settings.list(name).find(|job| Job::named(job).is_none());
                refuse(
                    unknown,
                    &format!("none of {}", Job::ALL.map(Job::name).join(", ")),
                )
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::KNOWN;

    #[test]
    fn every_setting_in_the_manual_is_known() {
        let rows = include_str!("../../../docs/settings.md").lines();
        let names = rows.filter_map(|row| row.strip_prefix("| `")?.split('`').next());
        let settings = Vec::from_iter(names.filter(|name| name.starts_with(char::is_lowercase)));
        assert!(settings.contains(&"php"));
        for name in settings {
            assert!(KNOWN.iter().any(|(known, _)| *known == name), "{name}");
        }
    }
}
