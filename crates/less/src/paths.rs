//! Paths and URLs as less.php reads them: by their text, never by asking the file system.

use super::Dialect;

/// Resolves `.` and `..`. An empty segment counts like any other, which keeps `http://` whole.
pub(super) fn normalize(path: &[u8]) -> Vec<u8> {
    let mut segments: Vec<&[u8]> = Vec::new();
    for segment in path.split(|&byte| byte == b'/') {
        match segment {
            b"." => {}
            b".." if segments.last().is_some_and(|last| *last != b"..") => {
                segments.pop();
            }
            _ => segments.push(segment),
        }
    }
    segments.join(&b'/')
}

/// The file that `path` names from within `folder`, in one spelling.
pub(super) fn join(folder: &[u8], path: &[u8]) -> Vec<u8> {
    let mut joined = [folder, path].concat();
    joined.dedup_by(|next, previous| *next == b'/' && *previous == b'/');
    normalize(&joined)
}

/// All up to and including the last slash.
pub(super) fn folder(path: &[u8]) -> &[u8] {
    &path[..memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1)]
}

/// Whether `path` starts with neither a scheme nor a slash.
pub(super) fn is_relative(path: &[u8], dialect: Dialect) -> bool {
    let scheme = path
        .iter()
        .take_while(|&&byte| byte.is_ascii_lowercase() || byte == b'-')
        .count();
    let has_scheme = scheme > 0 && path.get(scheme) == Some(&b':');
    !(has_scheme || path.starts_with(b"/") || (dialect.is_v5() && path.starts_with(b"#")))
}

/// Whether `url` names another host.
pub(super) fn is_remote(url: &[u8]) -> bool {
    let starts_with = |start: &[u8]| {
        url.get(..start.len())
            .is_some_and(|s| s.eq_ignore_ascii_case(start))
    };
    starts_with(b"//") || starts_with(b"http://") || starts_with(b"https://")
}

/// `url` without its last query, or else without its fragment.
pub(super) fn without_query(url: &[u8]) -> &[u8] {
    let end = memchr::memrchr(b'?', url).or_else(|| memchr::memchr(b'#', url));
    &url[..end.unwrap_or(url.len())]
}

/// `path` with `.less` added, unless it has an extension or parameters.
pub(super) fn with_default_extension(path: &[u8]) -> Vec<u8> {
    let before_letters = path.iter().rev().find(|byte| !byte.is_ascii_lowercase());
    if before_letters == Some(&b'.') || memchr::memchr2(b'?', b';', path).is_some() {
        return path.to_vec();
    }
    [path, b".less"].concat()
}
