//! Gives each written setting its type, and notes the mistakes on the way.

use std::str::FromStr;
use std::time::Duration;

use super::written::Written;
use crate::error::{Error, Result};
use crate::shop::address_list::AddressList;
use crate::shop::job::Job;

/// A setting that may be mistyped. The mistake counts only for the requests that need it.
#[derive(Debug, Clone)]
pub(crate) struct Checked<T>(Result<T>);

impl<T: Copy> Checked<T> {
    pub(crate) fn get(&self) -> Result<T> {
        self.0.clone()
    }
}

/// What `doctor` says about the settings.
#[derive(Debug, Clone, Default)]
pub(crate) struct Review {
    /// The name of every setting that there is.
    pub(crate) known: Vec<&'static str>,
    /// Names that were written, but are no setting.
    pub(crate) unknown: Vec<String>,
    pub(crate) mistakes: Vec<Error>,
}

pub(super) struct Reader {
    unread: Written,
    review: Review,
}

impl Reader {
    pub(super) fn new(unread: Written) -> Self {
        let review = Review::default();
        Self { unread, review }
    }

    pub(super) fn finish(mut self) -> Review {
        self.review.unknown = self.unread.0.into_keys().collect();
        self.review
    }

    /// A blank setting counts as none.
    pub(super) fn text(&mut self, name: &'static str) -> Option<String> {
        self.review.known.push(name);
        let text = self.unread.0.remove(name)?;
        Some(text.trim().to_owned()).filter(|text| !text.is_empty())
    }

    /// The items of an array, or of text with commas or spaces between them.
    pub(super) fn list(&mut self, name: &'static str) -> Vec<String> {
        let text = self.text(name).unwrap_or_default();
        let items = text.split([',', ' ', '\t', '\r', '\n']);
        Vec::from_iter(items.filter(|item| !item.is_empty()).map(String::from))
    }

    pub(super) fn switch(&mut self, name: &'static str, default: bool) -> Checked<bool> {
        self.checked(name, default, "true or false", |text| {
            match text.to_ascii_lowercase().as_str() {
                "1" | "true" | "on" | "yes" => Some(true),
                "0" | "false" | "off" | "no" => Some(false),
                _ => None,
            }
        })
    }

    pub(super) fn number<T: FromStr>(&mut self, name: &'static str, default: T) -> Checked<T> {
        self.checked(name, default, "a number in range", |text| text.parse().ok())
    }

    pub(super) fn timeout(&mut self, name: &'static str, default: u64) -> Checked<Duration> {
        self.checked(name, Duration::from_secs(default), TIMEOUT, timeout)
    }

    pub(super) fn optional_timeout(&mut self, name: &'static str) -> Checked<Option<Duration>> {
        self.checked(name, None, TIMEOUT, |text| timeout(text).map(Some))
    }

    pub(super) fn seconds_up_to(
        &mut self,
        name: &'static str,
        default: u64,
        most: u32,
    ) -> Checked<Duration> {
        let expected = format!("from 0 to {most} seconds");
        self.checked(name, Duration::from_secs(default), &expected, |text| {
            let seconds = text.parse().ok().filter(|it| *it <= f64::from(most))?;
            Duration::try_from_secs_f64(seconds).ok()
        })
    }

    /// A mistyped entry is left out, and the others count.
    pub(super) fn addresses(&mut self, name: &'static str) -> AddressList {
        let list = AddressList::parse(&self.text(name).unwrap_or_default());
        if let Some(entry) = list.mistakes.first() {
            self.note_entry(name, entry, "no IP address or CIDR range");
        }
        list
    }

    /// A mistyped entry is left out, and the others count.
    pub(super) fn jobs(&mut self, name: &'static str) -> Vec<Job> {
        let entries = self.list(name);
        if let Some(entry) = entries.iter().find(|entry| Job::named(entry).is_none()) {
            let jobs = Job::ALL.map(Job::name).join(", ");
            self.note_entry(name, entry, &format!("none of {jobs}"));
        }
        Vec::from_iter(entries.iter().filter_map(|entry| Job::named(entry)))
    }

    fn checked<T>(
        &mut self,
        name: &'static str,
        default: T,
        expected: &str,
        parse: impl FnOnce(&str) -> Option<T>,
    ) -> Checked<T> {
        let Some(text) = self.text(name) else {
            return Checked(Ok(default));
        };
        Checked(parse(&text).ok_or_else(|| {
            let problem = format!("the setting `{name}` is {text:?}, but must be {expected}");
            // A mistyped setting of ours is no reason to fail a request that PHP can answer.
            let mistake = Error::new(problem).lasting();
            self.review.mistakes.push(mistake.clone());
            mistake
        }))
    }

    fn note_entry(&mut self, name: &str, entry: &str, problem: &str) {
        let message = format!("the setting `{name}` has {entry:?}, which is {problem}");
        self.review.mistakes.push(Error::new(message));
    }
}

const TIMEOUT: &str = "a number of seconds above 0";

fn timeout(text: &str) -> Option<Duration> {
    let seconds = text.parse().ok().filter(|it| (0.001..1e9).contains(it));
    seconds.map(Duration::from_secs_f64)
}
