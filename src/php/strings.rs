//! The escapes of PHP's string literals.

/// The value of what stands between single quotes.
pub(super) fn single_quoted(mut raw: &[u8]) -> Vec<u8> {
    let mut value = Vec::with_capacity(raw.len());
    while let [b'\\', byte @ (b'\\' | b'\''), rest @ ..] | [byte, rest @ ..] = raw {
        value.push(*byte);
        raw = rest;
    }
    value
}

/// The value of what stands between double quotes, or in a heredoc if not `in_quotes`.
/// `None` if it holds a variable.
pub(super) fn double_quoted(mut raw: &[u8], in_quotes: bool) -> Option<Vec<u8>> {
    let mut value = Vec::with_capacity(raw.len());
    loop {
        raw = match raw {
            [] => return Some(value),
            [b'$', next, ..] if *next == b'{' || starts_name(*next) => return None,
            [b'{', b'$', ..] => return None,
            [b'\\', b'"', rest @ ..] if in_quotes => {
                value.push(b'"');
                rest
            }
            [b'\\', rest @ ..] => &rest[unescape(rest, &mut value)?..],
            [byte, rest @ ..] => {
                value.push(*byte);
                rest
            }
        };
    }
}

pub(super) fn starts_name(byte: u8) -> bool {
    byte.is_ascii_alphabetic() || byte == b'_' || !byte.is_ascii()
}

/// Appends what the bytes after a backslash mean, and says how many of them it took.
fn unescape(rest: &[u8], value: &mut Vec<u8>) -> Option<usize> {
    let (byte, length) = match rest {
        [b'n', ..] => (b'\n', 1),
        [b'r', ..] => (b'\r', 1),
        [b't', ..] => (b'\t', 1),
        [b'v', ..] => (0x0B, 1),
        [b'e', ..] => (0x1B, 1),
        [b'f', ..] => (0x0C, 1),
        [byte @ (b'\\' | b'$'), ..] => (*byte, 1),
        [b'0'..=b'7', ..] => {
            let (code, length) = digits(rest, 8, 3);
            (code as u8, length)
        }
        [b'x', first, ..] if first.is_ascii_hexdigit() => {
            let (code, length) = digits(&rest[1..], 16, 2);
            (code as u8, length + 1)
        }
        [b'u', b'{', inside @ ..] => {
            let (code, length) = digits(inside, 16, 7);
            let closed = length > 0 && inside.get(length) == Some(&b'}');
            let character = char::from_u32(code).filter(|_| closed)?;
            value.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            return Some(length + 3);
        }
        _ => (b'\\', 0),
    };
    value.push(byte);
    Some(length)
}

/// The number that the first digits spell, and how many they are.
fn digits(bytes: &[u8], radix: u32, most: usize) -> (u32, usize) {
    bytes
        .iter()
        .take(most)
        .map_while(|byte| char::from(*byte).to_digit(radix))
        .fold((0, 0), |(sum, count), digit| {
            (sum * radix + digit, count + 1)
        })
}
