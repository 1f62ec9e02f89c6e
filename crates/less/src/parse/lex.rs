//! Measures tokens. Each function gives the length of the token that `text` starts with, or 0.

pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

pub(super) fn is_alphanumeric(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// A table, since most of a file is words.
static IS_WORD: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0u8;
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-';
        byte += 1;
    }
    table
};

#[inline]
pub(super) fn run(text: &[u8], accepts: impl Fn(u8) -> bool) -> usize {
    text.iter()
        .position(|&byte| !accepts(byte))
        .unwrap_or(text.len())
}

pub(super) fn spaces(text: &[u8]) -> usize {
    run(text, is_space)
}

pub(super) fn digits(text: &[u8]) -> usize {
    run(text, |byte| byte.is_ascii_digit())
}

pub(super) fn hex_digits(text: &[u8]) -> usize {
    run(text, |byte| byte.is_ascii_hexdigit())
}

/// Letters, digits, `_` and `-`.
pub(super) fn word(text: &[u8]) -> usize {
    run(text, |byte| IS_WORD[usize::from(byte)])
}

/// A word that may hold CSS escapes.
pub(super) fn escaped_word(text: &[u8]) -> usize {
    let mut length = 0;
    loop {
        length += word(&text[length..]);
        match escape(&text[length..]) {
            0 => return length,
            more => length += more,
        }
    }
}

/// A word in a selector. Outside ASCII less.php takes the bytes from 0xA0 on, whatever they encode.
pub(super) fn selector_word(text: &[u8]) -> usize {
    let mut length = 0;
    loop {
        length += escaped_word(&text[length..]);
        match run(&text[length..], |byte| byte >= 0xA0) {
            0 => return length,
            more => length += more,
        }
    }
}

fn escape(text: &[u8]) -> usize {
    let [b'\\', rest @ ..] = text else { return 0 };
    match hex_digits(&rest[..rest.len().min(6)]) {
        0 if rest.is_empty() => 0,
        0 => 2,
        digits => 1 + digits + usize::from(rest.get(digits) == Some(&b' ')),
    }
}

/// `prefix` bytes, if a `token` follows them, and that token.
#[inline]
pub(super) fn after(prefix: usize, text: &[u8], token: impl Fn(&[u8]) -> usize) -> usize {
    match token(&text[prefix..]) {
        0 => 0,
        length => prefix + length,
    }
}

/// `.name` or `#name`
pub(super) fn mixin_name(text: &[u8]) -> usize {
    match text {
        [b'.' | b'#', ..] => after(1, text, escaped_word),
        _ => 0,
    }
}

/// `@name`, or the same with another `sigil`.
pub(super) fn reference(text: &[u8], sigil: u8) -> usize {
    if text.first() == Some(&sigil) {
        after(1, text, word)
    } else {
        0
    }
}

/// `@{name}`, or the same with another `sigil`.
pub(super) fn interpolation(text: &[u8], sigil: u8) -> usize {
    if !text.starts_with(&[sigil, b'{']) {
        return 0;
    }
    let length = after(2, text, word);
    if length > 0 && text.get(length) == Some(&b'}') {
        length + 1
    } else {
        0
    }
}

/// `12`, `1.5` or `.5`
pub(super) fn decimal(text: &[u8]) -> usize {
    let whole = digits(text);
    match text.get(whole) {
        Some(b'.') => after(whole + 1, text, digits).max(whole),
        _ => whole,
    }
}

/// Any white space, then `byte`.
pub(super) fn spaces_then(text: &[u8], byte: u8) -> usize {
    let length = spaces(text);
    if text.get(length) == Some(&byte) {
        length + 1
    } else {
        0
    }
}

/// `!important`
pub(super) fn important(text: &[u8]) -> usize {
    let [b'!', rest @ ..] = text else { return 0 };
    let gap = run(rest, |byte| byte == b' ');
    if rest[gap..].starts_with(b"important") {
        "!important".len() + gap
    } else {
        0
    }
}

/// A string with its quotes.
pub(super) fn string(text: &[u8], spans_lines: bool) -> usize {
    let [quote @ (b'"' | b'\''), ..] = text else {
        return 0;
    };
    let mut length = 1;
    while let Some(byte) = text.get(length) {
        match byte {
            b'\\' => length += 2,
            b'\r' | b'\n' if !spans_lines => break,
            _ if byte == quote => return length + 1,
            _ => length += 1,
        }
    }
    0
}

/// `/* comment */`
pub(super) fn block_comment(text: &[u8]) -> usize {
    let Some(rest) = text.strip_prefix(b"/*") else {
        return 0;
    };
    let is_end = |&slash: &usize| slash > 0 && rest[slash - 1] == b'*';
    memchr::memchr_iter(b'/', rest)
        .find(is_end)
        .map_or(0, |slash| slash + 3)
}

/// `// comment`, up to the line feed.
pub(super) fn line_comment(text: &[u8]) -> usize {
    if text.starts_with(b"//") {
        memchr::memchr(b'\n', text).unwrap_or(text.len())
    } else {
        0
    }
}
