//! PHP's own rounding, printing, comparing and encoding, which show in less.php's output.

use std::cmp::Ordering;
use std::io::Write;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC};

/// What `rawurlencode()` escapes.
pub(crate) const URL_RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

/// The `precision` setting under which less.php runs.
const SIGNIFICANT_DIGITS: i32 = 16;

/// `round()`: first to fifteen significant digits, so that 0.49999999999999994 counts as a half,
/// then away from zero.
pub(crate) fn round(value: f64) -> f64 {
    if !value.is_finite() || value == value.trunc() {
        return value;
    }
    let places = 14 - value.abs().log10().floor() as i32;
    if !(1..15).contains(&places) {
        return value.round();
    }
    let scale = 10f64.powi(places);
    ((value * scale).round() / scale).round()
}

/// Rounds to the eight decimals that less.php outputs.
pub(crate) fn round_for_output(value: f64) -> f64 {
    round(value * 1e8) / 1e8
}

/// less.php's own rounding, which takes a half upwards.
pub(crate) fn round_half_up(value: f64) -> f64 {
    let (floor, ceiling) = (value.floor(), value.ceil());
    if ceiling - value <= value - floor {
        ceiling
    } else {
        floor
    }
}

/// A float as PHP casts it to a string.
pub(crate) fn float_text(value: f64) -> Vec<u8> {
    let mut text = Vec::new();
    write_float(&mut text, value);
    text
}

/// Appends [`float_text`]. Sixteen digits are one more than a float holds, so 9.3 comes out as
/// 9.300000000000001.
pub(crate) fn write_float(out: &mut Vec<u8>, value: f64) {
    if value.is_nan() {
        return out.extend_from_slice(b"NAN");
    }
    if value.is_sign_negative() {
        out.push(b'-');
    }
    let value = value.abs();
    if value.is_infinite() {
        return out.extend_from_slice(b"INF");
    }
    if value == value.trunc() && value < 1e15 {
        return append(out, format_args!("{}", value as u64));
    }
    let scientific = format!("{value:.*e}", SIGNIFICANT_DIGITS as usize - 1);
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or((&scientific, "0"));
    let exponent: i32 = exponent.parse().unwrap_or(0);
    let digits = mantissa.replace('.', "");
    let digits = digits.trim_end_matches('0');
    let whole = exponent.unsigned_abs() as usize + 1;
    if !(-4..SIGNIFICANT_DIGITS).contains(&exponent) {
        let (first, rest) = digits.split_at(1);
        append(out, format_args!("{first}.{rest:0<1}E{exponent:+}"));
    } else if exponent < 0 {
        append(
            out,
            format_args!("0.{:0<zeros$}{digits}", "", zeros = whole - 2),
        );
    } else if digits.len() <= whole {
        append(out, format_args!("{digits:0<whole$}"));
    } else {
        append(
            out,
            format_args!("{}.{}", &digits[..whole], &digits[whole..]),
        );
    }
}

fn append(out: &mut Vec<u8>, text: std::fmt::Arguments<'_>) {
    out.write_fmt(text).expect("writing to memory cannot fail");
}

/// The number in a numeric string.
pub(crate) fn parse_number(text: &[u8]) -> Option<f64> {
    let text = text.trim_ascii();
    let is_numeric = |byte: &u8| matches!(byte, b'0'..=b'9' | b'.' | b'+' | b'-' | b'e' | b'E');
    text.iter()
        .all(is_numeric)
        .then(|| str::from_utf8(text).ok()?.parse().ok())?
}

/// `<=>` on strings: as numbers if both are numeric.
pub(crate) fn compare_loosely(left: &[u8], right: &[u8]) -> Ordering {
    let numeric = || parse_number(left)?.partial_cmp(&parse_number(right)?);
    numeric().unwrap_or_else(|| left.cmp(right))
}

/// `trim()`
pub(crate) fn trim(text: &[u8]) -> &[u8] {
    let is_content = |byte: &u8| !matches!(byte, b' ' | b'\t' | b'\n' | b'\r' | b'\0' | b'\x0B');
    let start = text.iter().position(is_content).unwrap_or(text.len());
    let end = text
        .iter()
        .rposition(is_content)
        .map_or(start, |last| last + 1);
    &text[start..end]
}

/// Percent-encodes the bytes of `reserved` and all outside ASCII.
pub(crate) fn encode(text: &[u8], reserved: &'static AsciiSet) -> Vec<u8> {
    percent_encoding::percent_encode(text, reserved)
        .flat_map(str::bytes)
        .collect()
}
