//! Fuzz targets for translation files, and for the patterns in and around a phrase.

use super::pattern::Pattern;

/// Rows that are written out again read the same.
pub fn csv(file: &[u8]) {
    let quoted = |field: &[u8]| {
        let pieces = Vec::from_iter(field.split(|byte| *byte == b'"'));
        [&b"\""[..], &pieces.join(&b"\"\""[..]), b"\""].concat()
    };
    let read = |file: &[u8]| {
        let rows = super::csv::parse(file).into_iter();
        Vec::from_iter(rows.map(|row| (row.phrase, row.translation)))
    };
    let (rows, mut written) = (read(file), Vec::new());
    for (phrase, translation) in &rows {
        let fields = [Some(phrase), translation.as_ref()].into_iter().flatten();
        written.extend(Vec::from_iter(fields.map(|it| quoted(it))).join(&b','));
        written.push(b'\n');
    }
    assert_eq!(read(&written), rows);
}

/// Formatting a message only takes away. The first line is also a pattern that finds phrases in the
/// other lines.
pub fn message(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    if let Some(formatted) = super::message::format(&text) {
        let mut rest = text.chars();
        assert!(formatted.chars().all(|kept| rest.any(|it| it == kept)));
    }
    super::phrases::unescape(&text);
    if let Some((pattern, script)) = text.split_once('\n')
        && let Ok(pattern) = Pattern::new(pattern)
        && let Ok(phrases) = pattern.phrases(script.as_bytes())
    {
        assert!(phrases.len() <= script.len());
    }
}
