//! Functions of strings.

use percent_encoding::AsciiSet;

use super::{Arguments, Function, Outcome, replace};
use crate::error::{Error, Result};
use crate::value::{Quoted, Value, php};

/// What `escape()` encodes.
const ESCAPED: &AsciiSet = &php::URL_RESERVED
    .remove(b'!')
    .remove(b'*')
    .remove(b'\'')
    .remove(b'?')
    .remove(b'&')
    .remove(b',')
    .remove(b'/')
    .remove(b'@')
    .remove(b'+')
    .remove(b'$');

/// What PHP's `urlencode()` escapes. It also turns a space into `+`.
const FORM_RESERVED: &AsciiSet = &php::URL_RESERVED.add(b'~').remove(b' ');

pub(super) fn find(name: &[u8]) -> Option<Function> {
    Some(match name {
        b"e" => |args| Ok(Some(Value::Raw(args.text(0)?))),
        b"escape" => |args| args.return_raw(&php::encode(args.text(0)?, ESCAPED)),
        b"%" => format,
        b"replace" => |args| {
            let is_v3 = args.dialect().is_v3();
            let replacement = if is_v3 {
                args.text(2)?
            } else {
                unquoted(args, 2)?
            };
            let flags = if args.has(3) { args.text(3)? } else { b"" };
            let pattern =
                replace::Pattern::new(args.text(1)?, flags, is_v3 || flags.contains(&b'g'))?;
            like_first(
                args,
                &pattern.replace(args.text(0)?, replacement, args.job.budget)?,
            )
        },
        _ => return None,
    })
}

/// `%("%d items", 3)`. A capital letter encodes the value for a URL.
fn format<'a>(args: &Arguments<'a, '_>) -> Outcome<'a> {
    let mut text = args.text(0)?.to_vec();
    for index in 1..args.values.len() {
        let is_placeholder = |pair: &[u8]| pair[0] == b'%' && b"sdaSDA".contains(&pair[1]);
        let Some(start) = text.windows(2).position(is_placeholder) else {
            break;
        };
        let letter = text[start + 1];
        let mut value = match letter {
            b's' | b'S' if args.dialect().is_v3() => args.text(index)?,
            b's' | b'S' => unquoted(args, index)?,
            _ => args.css(index)?,
        }
        .to_vec();
        if letter.is_ascii_uppercase() {
            value = php::encode(&value, FORM_RESERVED);
            value
                .iter_mut()
                .filter(|byte| **byte == b' ')
                .for_each(|space| *space = b'+');
        }
        let mut expanded = Vec::new();
        replace::expand(
            &value,
            |group| (group == 0).then(|| &text[start..start + 2]),
            &mut expanded,
        );
        text.splice(start..start + 2, expanded);
        args.job.budget.allow_text(text.len())?;
        args.job.budget.step()?;
    }
    let mut is_after_percent = false;
    text.retain(|&byte| {
        let is_doubled = is_after_percent && byte == b'%';
        is_after_percent = byte == b'%' && !is_doubled;
        !is_doubled
    });
    like_first(args, &text)
}

fn unquoted<'a>(args: &Arguments<'a, '_>, index: usize) -> Result<&'a [u8]> {
    match args.get(index)? {
        Value::Quoted(quoted) => Ok(quoted.text),
        _ => args.css(index),
    }
}

/// `text`, quoted as the first argument is.
fn like_first<'a>(args: &Arguments<'a, '_>, text: &[u8]) -> Outcome<'a> {
    let text = args.keep(text)?;
    let quoted = match args.get(0)? {
        Value::Quoted(quoted) => quoted.with_text(text),
        _ if args.dialect().is_v5() => Quoted::new(text, None, true),
        Value::Keyword(_) => Quoted::new(text, None, false),
        _ => return Err(Error::unsupported(args.wrong(0, "a string"))),
    };
    Ok(Some(Value::Quoted(args.job.arena.alloc(quoted))))
}
