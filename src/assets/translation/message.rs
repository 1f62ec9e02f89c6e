//! What ICU's message formatter, given no arguments, makes of a phrase.
//!
//! Magento sends every phrase that has a `{` through it, translated or not. That drops quoting
//! apostrophes, and reduces each argument to `{name}`.

const SIMPLE_TYPES: [&str; 6] = ["number", "date", "time", "spellout", "ordinal", "duration"];
const SELECTING_TYPES: [&str; 3] = ["plural", "select", "selectordinal"];

/// `None` if the phrase is not a valid message, in which case it is used as it is.
pub(super) fn format(mut rest: &str) -> Option<String> {
    let mut formatted = String::new();
    while let Some(start) = rest.find(['\'', '{']) {
        formatted.push_str(&rest[..start]);
        let after = &rest[start + 1..];
        rest = if rest[start..].starts_with('{') {
            let length = argument_length(after)?;
            formatted.extend(["{", argument_name(&after[..length])?, "}"]);
            &after[length + 1..]
        } else if after.starts_with(['{', '}']) {
            unquote(after, &mut formatted)
        } else {
            formatted.push('\'');
            after.strip_prefix('\'').unwrap_or(after)
        };
    }
    Some(formatted + rest)
}

/// Copies quoted text up to its closing apostrophe, and returns what follows.
fn unquote<'a>(mut rest: &'a str, formatted: &mut String) -> &'a str {
    loop {
        let (quoted, after) = rest.split_once('\'').unwrap_or((rest, ""));
        formatted.push_str(quoted);
        let Some(more) = after.strip_prefix('\'') else {
            return after;
        };
        formatted.push('\'');
        rest = more;
    }
}

/// The offset of the brace that closes an argument.
fn argument_length(argument: &str) -> Option<usize> {
    let mut depth = 1_usize;
    argument.bytes().position(|byte| {
        depth = depth + usize::from(byte == b'{') - usize::from(byte == b'}');
        depth == 0
    })
}

fn argument_name(argument: &str) -> Option<&str> {
    let mut parts = argument.splitn(3, ',').map(str::trim);
    let name = parts.next()?;
    let is_name = match name.as_bytes() {
        [] => false,
        [b'0', more @ ..] if !more.is_empty() && more.iter().all(u8::is_ascii_digit) => false,
        _ => name.chars().all(|c| c == '_' || c.is_alphanumeric()),
    };
    let kind = parts.next().map(str::to_ascii_lowercase);
    let is_kind = match (kind.as_deref(), parts.next()) {
        (None, _) => true,
        (Some(kind), Some(cases)) if SELECTING_TYPES.contains(&kind) => cases.contains("other"),
        (Some("choice"), cases) => cases.is_some(),
        (Some(kind), _) => SIMPLE_TYPES.contains(&kind),
    };
    (is_name && is_kind).then_some(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arguments_are_reduced_to_their_names_and_quoting_is_undone() {
        for (phrase, expected) in [
            ("it's {0}", Some("it's {0}")),
            ("{a, number} '{'x'}' ''y'' { b }", Some("{a} {x} 'y' {b}")),
            ("{n, plural, one{# x} other{# y}} z", Some("{n} z")),
            ("{{var}} ''", None),
            ("a { b", None),
            ("{01}", None),
            ("{a,unknown}", None),
        ] {
            assert_eq!(format(phrase).as_deref(), expected, "{phrase}");
        }
    }
}
