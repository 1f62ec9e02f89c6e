//! A path that has been proved to stay inside whichever folder it is joined to.

use std::ffi::OsStr;
use std::fmt;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// The longest path and file name that Linux accepts.
const MAX_PATH: usize = 4096;
const MAX_NAME: usize = 255;

/// Names joined by single slashes. No name is `.` or `..`, or has a backslash or a control byte.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct RelativePath(Vec<u8>);

/// Why a path was refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(crate) enum BadPath {
    #[error("the path is empty")]
    Empty,
    #[error("the path has a `..` segment")]
    Climbs,
    #[error("the path has a backslash or a control character")]
    ForbiddenByte,
    #[error("the path is longer than {MAX_PATH} bytes, or has a name longer than {MAX_NAME}")]
    TooLong,
}

impl RelativePath {
    /// Checks a path that is already percent-decoded. Empty and `.` segments are dropped.
    pub(crate) fn new(path: impl AsRef<[u8]>) -> Result<Self, BadPath> {
        let path = path.as_ref();
        if path.len() > MAX_PATH {
            return Err(BadPath::TooLong);
        }
        if path.iter().any(|b| *b == b'\\' || b.is_ascii_control()) {
            return Err(BadPath::ForbiddenByte);
        }
        let mut names = Vec::new();
        for name in path.split(|byte| *byte == b'/') {
            match name {
                b"" | b"." => {}
                b".." => return Err(BadPath::Climbs),
                _ if name.len() > MAX_NAME => return Err(BadPath::TooLong),
                _ => names.push(name),
            }
        }
        if names.is_empty() {
            return Err(BadPath::Empty);
        }
        Ok(Self(names.join(&b'/')))
    }

    pub(crate) fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The path as text, if it is UTF-8.
    pub(crate) fn to_str(&self) -> Option<&str> {
        str::from_utf8(&self.0).ok()
    }
}

impl AsRef<Path> for RelativePath {
    fn as_ref(&self) -> &Path {
        Path::new(OsStr::from_bytes(&self.0))
    }
}

impl fmt::Display for RelativePath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        String::from_utf8_lossy(&self.0).fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_tidied_or_refused() {
        let check = |path: &str| RelativePath::new(path).map(|path| path.to_string());
        assert_eq!(check("/a//./b..c/..d").unwrap(), "a/b..c/..d");
        assert_eq!(check("a/../b"), Err(BadPath::Climbs));
        assert_eq!(check("a\\b"), Err(BadPath::ForbiddenByte));
        assert_eq!(check("a\0.css"), Err(BadPath::ForbiddenByte));
        assert_eq!(check("/./"), Err(BadPath::Empty));
        assert_eq!(check(&"a".repeat(256)), Err(BadPath::TooLong));
    }
}
