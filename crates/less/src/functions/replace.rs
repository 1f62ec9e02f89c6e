//! PHP's `preg_replace()`, for the patterns on which our regular expressions are sure to agree.

use fancy_regex::{Expr, Regex};

use crate::error::{Error, Result, show};
use crate::limits::Budget;

/// Syntax that means something else to PCRE.
const AMBIGUOUS: [&str; 7] = [r"\<", r"\>", r"\h", r"\u", "&&", "--", "~~"];

pub(super) struct Pattern {
    regex: Regex,
    is_global: bool,
}

impl Pattern {
    pub(super) fn new(pattern: &[u8], flags: &[u8], is_global: bool) -> Result<Self> {
        let unsure = || {
            Error::unsupported(format!(
                "cannot be sure to read /{}/ as PHP does",
                show(pattern)
            ))
        };
        let source = str::from_utf8(pattern)
            .ok()
            .filter(|source| source.is_ascii())
            .ok_or_else(unsure)?;
        let is_ambiguous = |syntax: &&str| {
            source.contains(syntax) && (syntax.starts_with('\\') || source.contains('['))
        };
        let modes: String = flags
            .iter()
            .filter(|flag| !b"ge".contains(flag))
            .map(|&f| char::from(f))
            .collect();
        if AMBIGUOUS.iter().any(is_ambiguous) || !modes.chars().all(|mode| "imsx".contains(mode)) {
            return Err(unsure());
        }
        let source = if modes.is_empty() {
            source.to_owned()
        } else {
            format!("(?{modes}){source}")
        };
        // For a call of a group, the crate takes memory in proportion to the group's number.
        if Expr::parse_tree(&source).is_ok_and(|tree| tree.contains_subroutines) {
            return Err(unsure());
        }
        Ok(Self {
            regex: Regex::new(&source).map_err(|_| unsure())?,
            is_global,
        })
    }

    pub(super) fn replace(
        &self,
        subject: &[u8],
        replacement: &[u8],
        budget: &Budget<'_>,
    ) -> Result<Vec<u8>> {
        // PCRE sees bytes. A private-use character for each keeps it out of `\w` and `\s`.
        let widen =
            |byte: u8| char::from_u32(u32::from(byte) + if byte < 0x80 { 0 } else { 0xE000 });
        let wide: String = subject.iter().copied().filter_map(widen).collect();
        let (mut result, mut done) = (Vec::new(), 0);
        for captures in
            self.regex
                .captures_iter(&wide)
                .take(if self.is_global { usize::MAX } else { 1 })
        {
            let captures = captures.map_err(Error::unsupported)?;
            let Some(whole) = captures.get(0) else {
                continue;
            };
            if self.is_global
                && !whole.range().is_empty()
                && self.matches_nothing_at(&wide, whole.end())
            {
                return Err(Error::unsupported(
                    "the pattern also matches the empty text after a match",
                ));
            }
            let groups: Vec<_> = captures
                .iter()
                .map(|group| group.map(|g| narrow(g.as_str())))
                .collect();
            result.extend(narrow(wide.get(done..whole.start()).unwrap_or_default()));
            expand(
                replacement,
                |index| groups.get(index)?.as_deref(),
                &mut result,
            );
            done = whole.end();
            budget.allow_text(result.len())?;
            budget.step()?;
        }
        result.extend(narrow(&wide[done..]));
        Ok(result)
    }

    fn matches_nothing_at(&self, text: &str, offset: usize) -> bool {
        matches!(self.regex.find_from_pos(text, offset), Ok(Some(found)) if found.end() == offset)
    }
}

fn narrow(text: &str) -> Vec<u8> {
    text.chars()
        .map(|character| u32::from(character) as u8)
        .collect()
}

/// Appends `template` with `$1`, `${1}` and `\1` replaced by what `group` gives for them.
pub(super) fn expand<'g>(
    mut template: &[u8],
    group: impl Fn(usize) -> Option<&'g [u8]>,
    out: &mut Vec<u8>,
) {
    while let [first, rest @ ..] = template {
        template = match (first, rest, group_reference(template)) {
            (_, _, Some((index, after))) => {
                out.extend_from_slice(group(index).unwrap_or_default());
                after
            }
            (b'\\', [escaped @ (b'\\' | b'$'), after @ ..], _) => {
                out.push(*escaped);
                after
            }
            _ => {
                out.push(*first);
                rest
            }
        };
    }
}

/// The group that `text` starts by referring to, and the text after that.
fn group_reference(text: &[u8]) -> Option<(usize, &[u8])> {
    let (rest, closer): (_, &[u8]) = match text {
        [b'$', b'{', rest @ ..] => (rest, b"}"),
        [b'$' | b'\\', rest @ ..] => (rest, b""),
        _ => return None,
    };
    let length = rest
        .iter()
        .take(2)
        .take_while(|byte| byte.is_ascii_digit())
        .count();
    let index = str::from_utf8(&rest[..length]).ok()?.parse().ok()?;
    Some((index, rest[length..].strip_prefix(closer)?))
}
