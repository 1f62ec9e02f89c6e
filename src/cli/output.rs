//! Writing to the operator's terminal, or to a pipe.

use std::io::{self, Write};

use crate::error::Result;

/// Writes to stdout. A reader that has seen enough, such as `head`, is no error.
pub(super) fn print(text: &str) -> Result<()> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        other => Ok(other?),
    }
}

/// Text that a visitor may have chosen, with nothing in it that a terminal would obey.
pub(super) fn harmless(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}
