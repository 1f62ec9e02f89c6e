//! An answer as a count of its words, and how to tell two visitors' answers apart.
//!
//! No two renders are equal: they have form keys, random IDs, times and shuffled products. But
//! such words come and go. One that every answer to a visitor has more often than any answer to
//! the other is there because of who asked.

use rustc_hash::FxHashMap;

use crate::shop::Input;

/// They describe the transfer, or are not kept with a page.
const NOT_OF_THE_PAGE: &str = "content-length content-encoding transfer-encoding connection date \
    expires age etag last-modified set-cookie";
/// By these, PHP says that a visitor gets other pages.
const CHOOSING_COOKIES: [&[u8]; 2] = [b"X-Magento-Vary=", b"store="];

pub(super) struct Sample {
    pub(super) status: u16,
    /// What its `Vary` header names.
    pub(super) varies_by: Vec<Input>,
    words: FxHashMap<Vec<u8>, u32>,
}

impl Sample {
    pub(super) fn of<'a>(
        status: u16,
        headers: impl Iterator<Item = (&'a [u8], &'a [u8])>,
        body: &[u8],
    ) -> Self {
        let mut sample = Self {
            status,
            varies_by: Vec::new(),
            words: FxHashMap::default(),
        };
        sample.count("status", status.to_string().as_bytes());
        sample.count("", body);
        for (name, value) in headers {
            let name = String::from_utf8_lossy(name).to_ascii_lowercase();
            if name == "vary" {
                let names = String::from_utf8_lossy(value);
                (sample.varies_by).extend(names.split(',').map(|it| Input::header(it.trim())));
            } else if name == "set-cookie"
                && CHOOSING_COOKIES.iter().any(|it| value.starts_with(it))
            {
                sample.count(
                    &name,
                    value.split(|byte| *byte == b';').next().unwrap_or(value),
                );
            } else if !NOT_OF_THE_PAGE.split(' ').any(|it| it == name) {
                sample.count(&name, value);
            }
        }
        sample
    }

    fn count(&mut self, place: &str, text: &[u8]) {
        let words = text.split(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric());
        for word in words.filter(|word| !word.is_empty()) {
            *self
                .words
                .entry([place.as_bytes(), b":", word].concat())
                .or_default() += 1;
        }
    }

    fn count_of(&self, word: &[u8]) -> u32 {
        self.words.get(word).copied().unwrap_or(0)
    }
}

pub(super) fn differ(one: &[&Sample], other: &[&Sample]) -> bool {
    has_more_of_a_word(one, other) || has_more_of_a_word(other, one)
}

fn has_more_of_a_word(one: &[&Sample], other: &[&Sample]) -> bool {
    let mut words = one.iter().take(1).flat_map(|sample| sample.words.keys());
    words.any(|word| {
        let count = |sample: &&Sample| sample.count_of(word);
        one.iter().map(count).min() > other.iter().map(count).max()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_word_that_stays_with_one_visitor_is_a_difference() {
        let differ = |one: [&str; 2], other: [&str; 2]| {
            let sample = |body: &str| Sample::of(200, std::iter::empty(), body.as_bytes());
            differ(&one.map(sample).each_ref(), &other.map(sample).each_ref())
        };
        assert!(!differ(
            ["id=a1 cup", "id=b2 pot"],
            ["id=c3 pot", "id=d4 jug"]
        ));
        assert!(differ(["id=a1", "id=b2"], ["id=c3 Anna", "id=d4 Anna"]));
        assert!(differ(
            ["a1 menu menu", "b2 menu menu"],
            ["c3 menu", "d4 menu"]
        ));
    }
}
