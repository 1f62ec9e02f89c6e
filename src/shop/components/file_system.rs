//! PHP's functions on files, as far as a `registration.php` uses them to find its components.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::error::{Context, Result};
use crate::files::{Watch, is_absent};
use crate::php::Value;

/// Any number would do, as long as it is not 0.
pub(super) const GLOB_ONLYDIR: i64 = 1 << 13;

/// The result of a call, if we know the function. What it looks at is watched.
pub(super) fn call(name: &str, arguments: &[Value], watch: &mut Watch) -> Option<Value> {
    let [Value::String(path), rest @ ..] = arguments else {
        return None;
    };
    // PHP's working directory differs between the web and the command line.
    let path = Some(Path::new(OsStr::from_bytes(path))).filter(|path| path.is_absolute())?;
    let mut exists = || watch.add(path);
    Some(match (name, rest) {
        ("file_exists", []) => Value::Bool(exists() && path.exists()),
        ("is_file", []) => Value::Bool(exists() && path.is_file()),
        ("is_dir", []) => Value::Bool(exists() && path.is_dir()),
        ("glob", [] | [Value::Int(GLOB_ONLYDIR)]) => {
            // PHP keeps a slash at the end, or a doubled one, in its results.
            let is_plain = PathBuf::from_iter(path).as_os_str() == path.as_os_str();
            let mut paths = expand(Path::new("/"), path, watch)
                .ok()
                .filter(|_| is_plain)?;
            paths.retain(|path| rest.is_empty() || path.is_dir());
            paths.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
            let item = |(index, path): (usize, &PathBuf)| (index.to_string(), as_value(path));
            Value::Array(paths.iter().enumerate().map(item).collect())
        }
        _ => return None,
    })
}

pub(super) fn as_value(path: &Path) -> Value {
    Value::String(path.as_os_str().as_bytes().into())
}

/// The paths that match `glob`. Watches every folder in which a new match could appear.
pub(super) fn expand(root: &Path, glob: &Path, watch: &mut Watch) -> Result<Vec<PathBuf>> {
    let mut matches = vec![root.to_owned()];
    for (index, segment) in glob.iter().enumerate() {
        let is_last = index + 1 == glob.iter().count();
        let Some(pattern) = segment
            .to_str()
            .filter(|text| text.contains(['*', '?', '[']))
        else {
            matches.iter_mut().for_each(|path| path.push(segment));
            continue;
        };
        let pattern =
            glob::Pattern::new(pattern).context(|| format!("bad glob {}", glob.display()))?;
        let options = glob::MatchOptions {
            require_literal_leading_dot: true,
            ..glob::MatchOptions::new()
        };
        for folder in std::mem::take(&mut matches) {
            watch.add(&folder);
            let entries = match fs::read_dir(&folder) {
                Err(error) if is_absent(&error) => continue,
                listing => listing.and_then(Iterator::collect::<Result<Vec<_>, _>>),
            };
            let entries = entries.context(|| format!("cannot list {}", folder.display()))?;
            // Nothing can appear below a plain file without this folder changing.
            let is_dead_end = |entry: &&fs::DirEntry| {
                !is_last && entry.file_type().is_ok_and(|kind| kind.is_file())
            };
            let names = entries
                .iter()
                .filter(|entry| !is_dead_end(entry))
                .map(fs::DirEntry::file_name);
            let fitting =
                names.filter(|name| pattern.matches_with(&name.to_string_lossy(), options));
            matches.extend(fitting.map(|name| folder.join(name)));
        }
    }
    matches.sort();
    matches.retain(|path| path.exists() || watch.add(path));
    Ok(matches)
}
