//! One parsed file.

use bumpalo::Bump;
use self_cell::{MutBorrow, self_cell};

use super::error::Result;
use super::syntax::{Statement, Text};
use super::{Options, parse};

const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The syntax of one file. It knows nothing of its path, so stylesheets, themes and threads can
/// share it. It does depend on the dialect and on compression, by which less.php parses.
pub struct Sheet(Parsed);

self_cell!(
    struct Parsed {
        owner: Storage,
        #[covariant]
        dependent: Statements,
    }
);

struct Storage {
    text: Vec<u8>,
    arena: MutBorrow<Bump>,
}

impl Storage {
    fn text(&self) -> Text<'_> {
        self.text
            .strip_prefix(BYTE_ORDER_MARK)
            .unwrap_or(&self.text)
    }
}

type Statements<'a> = Result<&'a [Statement<'a>]>;

impl Sheet {
    /// Parses `text`. A syntax error is kept, and reported by whichever compilation imports it.
    pub fn parse(text: Vec<u8>, options: Options) -> Self {
        let arena = MutBorrow::new(Bump::with_capacity(text.len() * 2));
        Self(Parsed::new(Storage { text, arena }, |storage| {
            parse::sheet(storage.text(), storage.arena.borrow_mut(), options)
        }))
    }

    pub(super) fn text(&self) -> Text<'_> {
        self.0.borrow_owner().text()
    }

    pub(super) fn statements(&self) -> Statements<'_> {
        self.0.borrow_dependent().clone()
    }
}
