//! The path by which a request names a static file.

use std::fmt::Display;
use std::path::Path;

use super::asset::is_php;
use crate::error::{Context, Error, ErrorKind, Result};
use crate::files::RelativePath;

/// A well-formed `area/Vendor/theme/locale/[Vendor_Module/]path`.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Resource {
    pub(super) path: RelativePath,
    pub(super) area: String,
    pub(super) theme: String,
    pub(super) locale: String,
    /// Relative to the package.
    pub(super) file: String,
}

impl Resource {
    /// Takes a path that is percent-decoded, with or without `version…/` before it.
    pub(crate) fn parse(path: &[u8]) -> Result<Self> {
        let wrong = || format!("the path {:?} is wrong", String::from_utf8_lossy(path));
        Self::checked(path).context(wrong)
    }

    fn checked(path: &[u8]) -> Result<Self> {
        let mut path = RelativePath::new(path).map_err(not_found)?;
        if let Some(rest) = path.as_bytes().strip_prefix(b"version") {
            let after_version = rest.splitn(2, |byte| *byte == b'/').nth(1);
            path = RelativePath::new(after_version.unwrap_or_default()).map_err(not_found)?;
        }
        let text = path
            .to_str()
            .ok_or_else(|| Error::unsure("it is not UTF-8"))?;
        let [area, vendor, theme, locale, file] = text.splitn(5, '/').collect::<Vec<_>>()[..]
        else {
            return Err(not_found("it is not area/Vendor/theme/locale/file"));
        };
        if is_php(file) || file.split('/').any(|name| name.starts_with('.')) {
            return Err(not_found("PHP files and hidden files are never served"));
        }
        Ok(Self {
            area: area.into(),
            theme: format!("{vendor}/{theme}"),
            locale: locale.into(),
            file: file.into(),
            path: path.clone(),
        })
    }

    pub(crate) fn path(&self) -> &Path {
        self.path.as_ref()
    }
}

pub(super) fn not_found(reason: impl Display) -> Error {
    Error::new(reason).with_kind(ErrorKind::Initialization)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_version_and_spare_slashes_name_the_same_resource() {
        let parse = |path: &str| Resource::parse(path.as_bytes()).unwrap();
        let plain = parse("frontend/A/b/en_US/css/a..b.css");
        assert_eq!((&*plain.theme, &*plain.file), ("A/b", "css/a..b.css"));
        assert_eq!(
            parse("/version1.x/frontend//A/b/./en_US/css/a..b.css"),
            plain
        );
    }

    #[test]
    fn a_path_that_is_short_or_climbs_or_names_code_is_refused() {
        for path in [
            "",
            "version1",
            "a/B/c/en_US",
            "a/B/c/en_US/../x",
            "a/B/c/d/x.PHP/",
            "a/B/c/d/.git/x",
        ] {
            assert!(Resource::parse(path.as_bytes()).is_err(), "{path}");
        }
    }
}
