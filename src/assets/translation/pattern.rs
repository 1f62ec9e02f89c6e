//! A PCRE pattern from `di.xml` whose second group captures a phrase.

use fancy_regex::{BytesMode, RegexInput};

use crate::error::{Error, Result};
use crate::php;

const SKIP: &str = "(*SKIP)";
const SKIPPED: &str = "skipped";

pub(super) struct Pattern {
    whole: fancy_regex::Regex,
    /// The part before the first capture. Searching for that with a finite automaton, and
    /// backtracking only from where it stands, is what makes megabytes of scripts quick to scan.
    opening: regex::bytes::Regex,
}

impl Pattern {
    /// Takes the pattern with its delimiters and flags.
    pub(super) fn new(delimited: &str) -> Result<Self> {
        Self::compile(delimited.trim()).ok_or_else(|| {
            Error::unsure(format!(
                "the phrase pattern {delimited} needs PHP's regular expressions"
            ))
        })
    }

    fn compile(delimited: &str) -> Option<Self> {
        let mut characters = delimited.chars();
        let delimiter = characters.next()?;
        let (body, flags) = characters.as_str().rsplit_once(delimiter)?;
        if !flags.chars().all(|flag| "imsuU".contains(flag)) {
            return None;
        }
        let flags = match flags.replace('u', "") {
            none if none.is_empty() => none,
            flags => format!("(?{flags})"),
        };
        // `A(*SKIP)B` gives up for good where B fails: that is a match of A, which we discard.
        let body = match body.split_once(SKIP) {
            Some((before, after)) => format!("{before}(?:{after}|(?<{SKIPPED}>))"),
            None => body.to_owned(),
        };
        // PCRE reads these as literals, the engines here as word boundaries.
        let body = body.replace(r"\<", "<").replace(r"\>", ">");
        let whole = php::regex(&format!("{flags}{body}"))?
            .bytes_mode(BytesMode::Ascii)
            .build()
            .ok()?;
        let opening = regex::bytes::Regex::new(&format!("(?-u){flags}{}", opening(&body)))
            .or_else(|_| regex::bytes::Regex::new(""))
            .ok()?;
        Some(Self { whole, opening })
    }

    pub(super) fn phrases<'a>(&self, text: &'a [u8]) -> Result<Vec<&'a [u8]>> {
        let (mut phrases, mut from) = (Vec::new(), 0);
        while from < text.len()
            && let Some(opening) = self.opening.find_at(text, from)
        {
            from = opening.start() + 1;
            let input = RegexInput::new(text).from_pos(opening.start());
            let found = self.whole.captures_input(input.anchored(true));
            let Some(found) = found.map_err(Error::unsure)? else {
                continue;
            };
            from = found.get(0).map_or(from, |whole| from.max(whole.end()));
            if found.name(SKIPPED).is_none() {
                phrases.extend(found.get(2).map(|phrase| &text[phrase.range()]));
            }
        }
        Ok(phrases)
    }
}

/// The start of `pattern` that every match begins with; nothing if it has top-level alternatives.
fn opening(pattern: &str) -> &str {
    let (mut depth, mut in_class, mut end) = (0_usize, false, None);
    let mut bytes = pattern.bytes().enumerate();
    while let Some((index, byte)) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            b'[' => in_class = true,
            b']' => in_class = false,
            _ if in_class => {}
            b'(' => {
                if depth == 0 && !pattern[index..].starts_with("(?") {
                    end.get_or_insert(index);
                }
                depth += 1;
            }
            b')' => depth = depth.saturating_sub(1),
            b'|' if depth == 0 => return "",
            _ => {}
        }
    }
    &pattern[..end.unwrap_or(0)]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn phrases(pattern: &str, text: &str) -> Vec<String> {
        let found = Pattern::new(pattern).unwrap().phrases(text.as_bytes());
        let text = |phrase: &[u8]| String::from_utf8_lossy(phrase).into_owned();
        found.unwrap().into_iter().map(text).collect()
    }

    #[test]
    fn a_failure_after_skip_does_not_stretch_the_phrase_to_the_next_quote() {
        let pattern = r#"~say\((['"])(.+?)(?<!\\)\1(*SKIP)\)~s"#;
        assert_eq!(phrases(pattern, "say('a', 1) say('b\\'\nc')"), ["b\\'\nc"]);
    }

    #[test]
    fn alternatives_and_look_behind_are_found_without_an_opening() {
        assert_eq!(phrases(r"/x(')(a)|(?<=y)z/i", "X'A"), ["A"]);
        assert_eq!(phrases(r"/(?<!x)t(')(\w)/", "xt'a t'b"), ["b"]);
    }

    #[test]
    fn a_pattern_that_only_php_can_run_is_left_to_it() {
        let error = Pattern::new("~a(*COMMIT)b~").err().unwrap();
        assert_eq!(error.kind(), crate::ErrorKind::Unsure);
    }
}
