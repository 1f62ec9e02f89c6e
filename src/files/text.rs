//! Reads the files that people edit, within the size limit and in the encodings that editors use.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};

use crate::error::{Context, Error, Result};

/// The most that a config, XML or CSV file may hold.
const MAX_SIZE: u64 = 64 << 20;

/// The file's bytes, or `None` if there is no such file.
pub(crate) fn read_bytes(path: &Path) -> Result<Option<Vec<u8>>> {
    let tried = || format!("cannot read {}", path.display());
    let file = match File::open(path) {
        Err(error) if super::is_absent(&error) => return Ok(None),
        other => other.context(tried)?,
    };
    let size = file.metadata().context(tried)?.len();
    let mut bytes = Vec::new();
    if size <= MAX_SIZE {
        bytes.reserve(size as usize + 1);
        file.take(MAX_SIZE + 1)
            .read_to_end(&mut bytes)
            .context(tried)?;
    }
    if size.max(bytes.len() as u64) > MAX_SIZE {
        return Err(Error::new("it is larger than the limit of 64 MiB").context(tried()));
    }
    Ok(Some(bytes))
}

/// The file as text without its byte-order mark, or `None` if there is no such file.
pub(crate) fn read(path: &Path) -> Result<Option<String>> {
    read_bytes(path)?
        .map(|bytes| decode(path, &bytes, UTF_8))
        .transpose()
}

/// Decodes as the byte-order mark says, else as `unmarked`. Never guesses a code page.
pub(crate) fn decode(path: &Path, bytes: &[u8], unmarked: &'static Encoding) -> Result<String> {
    let (text, encoding, malformed) = unmarked.decode(bytes);
    let stray = match text.find('\0') {
        None if malformed => text.find(char::REPLACEMENT_CHARACTER),
        nul => nul,
    };
    match stray {
        None => Ok(text.into_owned()),
        Some(offset) => Err(Error::new(format!(
            "{}:{}: this is not {} text; save the file as UTF-8",
            path.display(),
            text[..offset].matches('\n').count() + 1,
            encoding.name(),
        ))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marked_encodings_are_decoded_and_others_are_refused_by_line() {
        let decode = |bytes| decode(Path::new("a.txt"), bytes, UTF_8).map_err(|e| e.to_string());
        assert_eq!(decode(b"\xEF\xBB\xBFok").unwrap(), "ok");
        assert_eq!(decode(b"\xFF\xFEo\0k\0").unwrap(), "ok");
        assert!(
            decode(b"a\ncaf\xE9")
                .unwrap_err()
                .starts_with("a.txt:2: this is not UTF-8")
        );
        assert!(
            decode(b"o\0k\0")
                .unwrap_err()
                .contains("save the file as UTF-8")
        );
    }

    #[test]
    fn a_file_past_the_limit_is_refused_unread() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(MAX_SIZE + 1).unwrap();
        assert!(
            read(file.path())
                .unwrap_err()
                .to_string()
                .contains("64 MiB")
        );
    }
}
