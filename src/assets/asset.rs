//! The name of a static file inside a package, and arithmetic on such names.

/// What stands between a module and its file in `Vendor_Module::css/a.css`.
const MODULE_SEPARATOR: &str = "::";

/// A file of a module, or one that themes and `lib/web` provide on their own.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Asset {
    pub(super) module: Option<String>,
    /// Relative to a `web` folder.
    pub(super) file: String,
}

impl Asset {
    pub(super) fn new(module: Option<&str>, file: impl Into<String>) -> Self {
        Self {
            module: module.map(str::to_owned),
            file: file.into(),
        }
    }

    /// Reads `Vendor_Module::path`. `None` for a reference that names no module.
    pub(super) fn from_module_notation(reference: &str) -> Option<Self> {
        let (module, file) = reference.split_once(MODULE_SEPARATOR)?;
        (!module.is_empty()).then(|| Self::new(Some(module), file))
    }

    /// Where it is published, relative to its package.
    pub(super) fn path(&self) -> String {
        match &self.module {
            Some(module) => format!("{module}/{}", self.file),
            None => self.file.clone(),
        }
    }

    /// Another file of the same module.
    pub(super) fn sibling(&self, file: impl Into<String>) -> Self {
        Self::new(self.module.as_deref(), file)
    }

    /// What `reference` means when this file holds it.
    pub(super) fn related(&self, reference: &str) -> Self {
        Self::from_module_notation(reference).unwrap_or_else(|| {
            self.sibling(normalize(&format!("{}/{reference}", folder(&self.file))))
        })
    }
}

/// All before the last slash, or `.` if there is none.
pub(super) fn folder(path: &str) -> &str {
    path.rsplit_once('/').map_or(".", |(folder, _)| folder)
}

pub(super) fn file_name(path: &str) -> &str {
    path.rsplit_once('/').map_or(path, |(_, name)| name)
}

/// All after the last dot of the file name, or nothing.
pub(super) fn extension(path: &str) -> &str {
    let name = file_name(path);
    name.rsplit_once('.').map_or("", |(_, extension)| extension)
}

pub(super) fn has_extension(path: &str, expected: &str) -> bool {
    extension(path).eq_ignore_ascii_case(expected)
}

/// Resolves `.` and `..`. A `..` that climbs above the start stays.
pub(super) fn normalize(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/') {
        match segment {
            "." => {}
            ".." if kept.last().is_some_and(|last| *last != "..") => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    kept.join("/")
}

/// The relative URL that leads from the file `from` to the file `to`.
pub(super) fn relative_url(from: &str, to: &str) -> String {
    let (from, to) = (normalize(from), normalize(to));
    let mut from = from.split('/').peekable();
    let mut to = to.split('/').peekable();
    while to.next_if(|segment| from.peek() == Some(segment)).is_some() {
        from.next();
    }
    let climb = "../".repeat(from.count().saturating_sub(1));
    climb + &to.collect::<Vec<_>>().join("/")
}

/// Whether a web server might run the file as PHP.
pub(super) fn is_php(path: &str) -> bool {
    let extension = extension(path).to_ascii_lowercase();
    let unversioned = extension.trim_end_matches(|c: char| c.is_ascii_digit());
    matches!(unversioned, "php" | "phps" | "pht" | "phtml" | "phar")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reference_stays_in_its_module_unless_it_names_another() {
        let asset = Asset::new(Some("A_B"), "css/source/x.less");
        assert_eq!(asset.related("../y.less").path(), "A_B/css/y.less");
        assert_eq!(asset.related("C_D::y.less").path(), "C_D/y.less");
        assert_eq!(asset.related("../../../y.less").file, "../y.less");
    }

    #[test]
    fn a_relative_url_climbs_no_further_than_it_must() {
        assert_eq!(relative_url("p/css/a.css", "p/A_B/i.png"), "../A_B/i.png");
        assert_eq!(relative_url("p/A_B/a.css", "p/A_B/i.png"), "i.png");
        assert_eq!(relative_url("p/a.css", "p/A_B/./x/../i.png"), "A_B/i.png");
    }

    #[test]
    fn php_is_known_by_all_its_extensions() {
        assert!(["a.php", "a/b.PHP7", "a.phtml", "a.phar"].map(is_php) == [true; 4]);
        assert!(["php", "a.php/b", "a.php.js"].map(is_php) == [false; 3]);
    }
}
