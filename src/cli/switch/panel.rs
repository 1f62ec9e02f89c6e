//! Tells the config files that are not ours to edit.

use std::path::Path;

use nix::unistd::{AccessFlags, eaccess};

/// What generated files say of themselves, in a comment near their top.
const WARNINGS: [&str; 7] = [
    "do not modify",
    "do not edit",
    "generated automatically",
    "automatically generated",
    "auto-generated",
    "changes will be lost",
    "will be overwritten",
];
const LINES_AT_TOP: usize = 60;

/// Panels whose files do not say so: the folder that shows each, and what its sites' paths hold.
const SILENT_PANELS: [(&str, &str, &str); 2] = [
    ("ISPConfig", "/usr/local/ispconfig", ".vhost"),
    ("CloudPanel", "/home/clp", "/sites-enabled/"),
];

/// Why an edit of this file would not last, if it would not.
pub(super) fn owner_of(path: &Path, text: &[u8]) -> Option<String> {
    let text = String::from_utf8_lossy(text).to_lowercase();
    let top = text.lines().take(LINES_AT_TOP);
    let mut comments =
        top.take_while(|line| !line.starts_with(char::is_alphabetic) && !line.starts_with('<'));
    if comments.any(|line| WARNINGS.iter().any(|warning| line.contains(warning))) {
        return Some(format!("{} says that a program writes it", path.display()));
    }
    let (panel, ..) = SILENT_PANELS.iter().find(|(_, folder, part)| {
        Path::new(folder).is_dir() && path.to_string_lossy().contains(part)
    })?;
    Some(format!("{panel} writes {}", path.display()))
}

/// A file is replaced as a whole, so its folder must be writable too.
pub(super) fn is_writable(path: &Path) -> bool {
    (path.ancestors().take(2)).all(|path| eaccess(path, AccessFlags::W_OK).is_ok())
}
