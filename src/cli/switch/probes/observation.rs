//! What a visitor can tell about an answer, apart from what changes with every request.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex::bytes::Regex;

use crate::cli::host::Answer;
use crate::error::Result;

/// These tell how an answer travelled, or who made it.
const INCIDENTAL: [&str; 16] = [
    "age",
    "connection",
    "content-encoding",
    "content-length",
    "date",
    "etag",
    "expires",
    "keep-alive",
    "last-modified",
    "server-timing",
    "set-cookie",
    "transfer-encoding",
    "vary",
    "x-magento-cache-debug",
    "x-magento-tags",
    "x-powered-by",
];

/// Of a refusal only these count, since Portico's error pages look different.
const OF_A_REFUSAL: [&str; 2] = ["location", "www-authenticate"];

const BODY: &str = "the body";

/// Times, counters, form keys and nonces.
static VOLATILE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?-u)[[:alnum:]+=_]{13,}|\b\d+\b").expect("the pattern is valid")
});

pub(super) struct Observation {
    /// Or why there was no answer.
    pub(super) status: Result<u16, String>,
    /// The headers by name, and the body.
    parts: BTreeMap<String, Vec<u8>>,
    /// The parts that were not the same twice.
    unsteady: Vec<String>,
    /// Whether it was meant for a cache that was not there. Portico may mend such an answer.
    is_broken: bool,
}

impl Observation {
    pub(super) fn of(answer: Result<Answer>) -> Self {
        let mut parts = BTreeMap::<_, Vec<u8>>::new();
        if let Ok(answer) = &answer {
            let is_refusal = answer.status >= 400;
            let counts = |name: &str| match is_refusal {
                true => OF_A_REFUSAL.contains(&name),
                false => !INCIDENTAL.contains(&name) && !name.starts_with("x-portico"),
            };
            for (name, value) in answer
                .headers
                .iter()
                .filter(|(name, _)| counts(name.as_str()))
            {
                let part = parts.entry(format!("the header {name}")).or_default();
                part.extend(value.as_bytes());
            }
            if !is_refusal {
                parts.insert(BODY.into(), answer.body.clone());
            }
        }
        Self {
            is_broken: answer.as_ref().is_ok_and(Answer::is_for_a_cache),
            status: answer
                .map(|it| it.status)
                .map_err(|error| error.to_string()),
            parts,
            unsteady: Vec::new(),
        }
    }

    pub(super) fn with_status_alone(mut self) -> Self {
        self.parts.clear();
        self
    }

    pub(super) fn is_refusal(&self) -> bool {
        !matches!(self.status, Ok(..400))
    }

    /// This one, knowing which of its parts an `earlier` answer did not share.
    pub(super) fn after(mut self, earlier: &Self) -> Self {
        let unsteady = self.differing(earlier).chain(&earlier.unsteady);
        self.unsteady = unsteady.cloned().collect();
        self.is_broken |= earlier.is_broken;
        self
    }

    /// Whether a `later` answer differs in anything but its status. A shop that has begun to fail
    /// must not become the measure.
    pub(super) fn has_other_content(&self, later: &Self) -> bool {
        self.status == later.status && self.difference(later).is_some()
    }

    /// The first way in which a `later` answer is not this one.
    pub(super) fn difference(&self, later: &Self) -> Option<String> {
        if self.status.as_ref().ok() != later.status.as_ref().ok() {
            let [before, after] = [self, later].map(|it| match &it.status {
                Ok(status) => status.to_string(),
                Err(error) => format!("no answer ({error})"),
            });
            return Some(format!("gave {before} before, and {after} with Portico"));
        }
        if self.is_broken {
            return None;
        }
        // A site may tell in a header which address has answered.
        let names_daemon = |name: &String| {
            let value = later.parts.get(name).filter(|_| name != BODY);
            value.is_some_and(|it| memchr::memmem::find(it, b"portico-").is_some())
        };
        let name = self
            .differing(later)
            .find(|it| !self.unsteady.contains(it) && !names_daemon(it))?;
        let [before, after] = [self, later].map(|it| it.steady(name).unwrap_or_default());
        let same = before
            .iter()
            .zip(&after)
            .take_while(|(a, b)| a == b)
            .count();
        let [before, after] = [before, after].map(|part| {
            let start = same.saturating_sub(20);
            String::from_utf8_lossy(&part[start..part.len().min(same + 40)]).into_owned()
        });
        Some(format!(
            "had {before:?} in {name} before, and {after:?} with Portico"
        ))
    }

    fn differing<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a String> {
        let names = self.parts.keys().chain(other.parts.keys());
        names.filter(|name| self.steady(name) != other.steady(name))
    }

    fn steady(&self, name: &str) -> Option<Vec<u8>> {
        let mask = |found: &regex::bytes::Captures| {
            let is_word = found[0]
                .iter()
                .all(|it| it.is_ascii_lowercase() || *it == b'_');
            if is_word {
                found[0].to_vec()
            } else {
                b"#".into()
            }
        };
        Some(
            VOLATILE
                .replace_all(self.parts.get(name)?, mask)
                .into_owned(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seen(status: u16, body: &str) -> Observation {
        Observation::of(Ok(Answer {
            status,
            headers: Default::default(),
            body: body.into(),
        }))
    }

    #[test]
    fn keys_and_times_may_change_but_words_and_the_status_may_not() {
        let before = seen(200, "store de1, key aB3dEfGh1jKlMn0p, at 12:03");
        assert_eq!(
            before.difference(&seen(200, "store de1, key ZyXwVuTsRqPoNmLk, at 12:04")),
            None
        );
        let other_store =
            before.difference(&seen(200, "store de2, key aB3dEfGh1jKlMn0p, at 12:03"));
        assert!(other_store.unwrap().contains("store de2"));
        let opened = seen(401, "").difference(&seen(200, ""));
        assert_eq!(opened.unwrap(), "gave 401 before, and 200 with Portico");
    }

    #[test]
    fn of_a_page_that_was_not_whole_only_the_status_counts() {
        let mut tagged = Answer {
            status: 200,
            headers: Default::default(),
            body: "page".into(),
        };
        for (name, value) in [
            ("cache-control", "max-age=9, public"),
            ("x-magento-tags", "a"),
        ] {
            tagged.headers.insert(name, value.parse().unwrap());
        }
        let raw = || seen(200, "<esi:include src=\"/menu\"/>");
        for before in [raw(), Observation::of(Ok(tagged))] {
            assert_eq!(before.difference(&seen(200, "menu")), None);
            assert!(before.difference(&seen(500, "")).is_some());
        }
        assert!(seen(200, "menu").difference(&raw()).is_some());
    }

    #[test]
    fn a_body_that_was_never_the_same_is_not_compared() {
        let before = seen(200, "apples").after(&seen(200, "pears"));
        assert_eq!(before.difference(&seen(200, "plums")), None);
    }
}
