//! Errors, and how they point at the source.

use std::fmt;

use super::syntax::Pos;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// The most mixin calls and imports that an error lists.
const MAX_CALLERS: usize = 5;
/// The most characters shown on either side of the fault, since a minified file is one line.
const EXCERPT_REACH: usize = 80;

/// Why a stylesheet did not compile. Displaying it shows the file, line and column, the line
/// itself, and the calls that led there.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, Default)]
struct Details {
    message: String,
    unsupported: bool,
    at: Option<Pos>,
    callers: Vec<Pos>,
    /// `at` and `callers`, once the files are known.
    places: Vec<Place>,
}

impl Error {
    /// An error that a [`Loader`](crate::Loader) can return, such as for an unreadable file.
    pub fn new(message: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            message: message.to_string(),
            ..Details::default()
        }))
    }

    /// An error for input that less.php may accept, with a result that we cannot be sure to match.
    pub fn unsupported(message: impl fmt::Display) -> Self {
        let mut error = Self::new(message);
        error.0.unsupported = true;
        error
    }

    /// Whether less.php should be asked instead.
    pub fn is_unsupported(&self) -> bool {
        self.0.unsupported
    }

    /// Blames `pos`, unless something more exact is blamed already.
    pub(super) fn at(mut self, pos: Pos) -> Self {
        self.0.at.get_or_insert(pos);
        self
    }

    /// Notes a mixin call or import that was under way.
    pub(super) fn reached_from(mut self, pos: Pos) -> Self {
        let details = &mut *self.0;
        let is_new = details.at != Some(pos) && !details.callers.contains(&pos);
        if is_new && details.callers.len() < MAX_CALLERS {
            details.callers.push(pos);
        }
        self
    }

    /// Says what was being tried.
    pub(super) fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// Turns positions into places, while the sources are still there.
    pub(super) fn located(mut self, place: impl Fn(Pos) -> Option<Place>) -> Self {
        let positions = self.0.at.iter().chain(&self.0.callers);
        self.0.places = positions.copied().filter_map(place).collect();
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((place, callers)) = self.0.places.split_first() else {
            return f.write_str(&self.0.message);
        };
        let gutter = place.line.to_string();
        writeln!(f, "{place}: {}", self.0.message)?;
        writeln!(f, "  {gutter} | {}{}", place.before, place.after)?;
        let indent = place.before.chars().count();
        write!(f, "  {:width$} | {:indent$}^", "", "", width = gutter.len())?;
        callers
            .iter()
            .try_for_each(|caller| write!(f, "\n  reached from {caller}"))
    }
}

impl std::error::Error for Error {}

/// A point in a file, with the text of its line on either side.
#[derive(Debug, Clone)]
pub(super) struct Place {
    file: String,
    line: usize,
    column: usize,
    before: String,
    after: String,
}

impl Place {
    pub(super) fn new(file: &str, text: &[u8], offset: usize) -> Self {
        let (head, tail) = text.split_at(offset);
        let start = memchr::memrchr(b'\n', head).map_or(0, |newline| newline + 1);
        let end = memchr::memchr2(b'\n', b'\r', tail).unwrap_or(tail.len());
        let before = String::from_utf8_lossy(&head[start..]);
        let after = String::from_utf8_lossy(&tail[..end]);
        let column = before.chars().count();
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let hidden = column.saturating_sub(EXCERPT_REACH);
        Self {
            file: file.to_owned(),
            line: memchr::memchr_iter(b'\n', head).count() + 1,
            column: column + 1,
            before: before.chars().skip(hidden).map(printable).collect(),
            after: after.chars().take(EXCERPT_REACH).map(printable).collect(),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// Source text for a message, cut short if it is long.
pub(super) fn show(text: &[u8]) -> String {
    let shown = &text[..text.len().min(200)];
    let ellipsis = if shown.len() < text.len() { "…" } else { "" };
    format!("{}{ellipsis}", String::from_utf8_lossy(shown))
}
