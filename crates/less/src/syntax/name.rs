//! Names that compare quickly, and positions that need no file.

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::FxBuildHasher;

use super::Text;

/// A position in some source: the address of its byte. That identifies the file too, so a shared
/// sheet need not know what it is called, and any slice of the source is its own position.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Pos(usize);

impl Pos {
    pub(crate) fn of(text: &[u8]) -> Self {
        Self(text.as_ptr().addr())
    }

    /// How far into `text` this is, if it is in it or at its end.
    pub(crate) fn offset_in(self, text: &[u8]) -> Option<usize> {
        self.0
            .checked_sub(text.as_ptr().addr())
            .filter(|&offset| offset <= text.len())
    }
}

/// The name of a variable (without its `@`), property or mixin, hashed once.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Name<'a> {
    pub hash: u64,
    pub text: Text<'a>,
}

impl<'a> Name<'a> {
    pub(crate) fn new(text: Text<'a>) -> Self {
        Self {
            hash: FxBuildHasher.hash_one(text),
            text,
        }
    }

    pub(crate) fn pos(self) -> Pos {
        Pos::of(self.text)
    }
}

impl Hash for Name<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.hash);
    }
}
