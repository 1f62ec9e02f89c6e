//! The fuzz target for a purge's pattern, and for its line in the journal.

use super::pattern::{Expression, Pattern};
use super::record::{Kind, Record, Source};

/// The first line is a pattern, and the rest a page's tags. Where the pattern is read as plain
/// tags, they end the same pages as the regular expression would.
pub fn purge(input: &[u8]) {
    _ = Record::parse(input);
    let text = String::from_utf8_lossy(input);
    let (pattern, of_page) = text.split_once('\n').unwrap_or((&text, ""));
    let record = Record {
        time: 1,
        source: Source::Request,
        kind: Kind::Expression,
        text: pattern,
    };
    assert_eq!(Record::parse(record.line().as_bytes()), Some(record));

    let Pattern::Some { tags, expression } = Pattern::parse(pattern) else {
        return;
    };
    let whole = expression.as_deref().unwrap_or(pattern.trim());
    let matches = Expression::compile(whole).map(|it| it.matches(of_page));
    if let (None, Some(matches)) = (&expression, matches) {
        assert_eq!(of_page.split(',').any(|tag| tags.contains(&tag)), matches);
    }
}
