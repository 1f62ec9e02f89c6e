//! Paths under the media folder: which ones visitors may have, and what they stand for.

use std::fmt;
use std::path::Path;

use crate::error::{Context, Error, Result};
use crate::files::{RelativePath, atomic};

/// Customers' and the shop's own files. No allow-list opens these folders.
const PRIVATE_FOLDERS: [&str; 4] = ["customer", "downloadable", "import", "custom_options"];
/// The images that stock Magento resizes.
const STOCK_EXTENSIONS: [&str; 4] = ["jpg", "jpeg", "png", "gif"];
const NEWER_EXTENSIONS: [&str; 2] = ["webp", "avif"];

pub(super) const PRODUCTS: &str = "catalog/product";
const CACHE: &str = "cache";
const TWIN_SUFFIX: &str = ".webp";

/// A path under the media folder that is neither private nor a file that a web server would obey.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct MediaPath(RelativePath);

/// What the path of a resized image says.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Resized<'a> {
    pub(super) hash: &'a [u8],
    pub(super) original: MediaPath,
}

impl MediaPath {
    /// Checks a path that is already percent-decoded.
    pub(crate) fn new(path: impl AsRef<[u8]>) -> Result<Self> {
        let shown = || format!("{:?} is refused", String::from_utf8_lossy(path.as_ref()));
        let checked = Self(RelativePath::new(&path).context(shown)?);
        if checked.is_private() {
            return Err(Error::new("it is private").context(shown()));
        }
        Ok(checked)
    }

    /// A file in the folder of product images, by a name such as `/a/b/abc.jpg`.
    pub(super) fn product(name: impl AsRef<[u8]>) -> Result<Self> {
        Self::new([PRODUCTS.as_bytes(), b"/", name.as_ref()].concat())
    }

    pub(super) fn as_bytes(&self) -> &[u8] {
        self.0.as_bytes()
    }

    /// Magento compares bare prefixes, in any letter case: `css` also allows `css_secure/`.
    pub(super) fn starts_with(&self, prefix: &str) -> bool {
        let start = self.as_bytes().get(..prefix.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
    }

    pub(crate) fn is_product_image(&self) -> bool {
        let is_newer = NEWER_EXTENSIONS.iter().any(|end| self.has_extension(end));
        self.product_name().is_some() && (self.is_stock_image() || is_newer)
    }

    pub(super) fn is_stock_image(&self) -> bool {
        STOCK_EXTENSIONS.iter().any(|end| self.has_extension(end))
    }

    pub(super) fn as_resized(&self) -> Option<Resized<'_>> {
        let mut parts = self.product_name()?.splitn(3, |byte| *byte == b'/');
        let (folder, hash, name) = (parts.next()?, parts.next()?, parts.next()?);
        let original = Self::product(name).ok()?;
        // Sizes of sizes would have no end.
        (folder == CACHE.as_bytes() && !original.is_cached()).then_some(Resized { hash, original })
    }

    /// Where the size `hash` of this original goes.
    pub(super) fn resized(&self, hash: &str) -> Result<Self> {
        let name = self
            .product_name()
            .context(|| format!("{self} is no product image"))?;
        Self::product([format!("{CACHE}/{hash}/").as_bytes(), name].concat())
    }

    /// Where this image's WebP twin goes, unless it is named as a WebP itself.
    pub(super) fn twin(&self) -> Option<Self> {
        let twin = Self::new([self.as_bytes(), TWIN_SUFFIX.as_bytes()].concat());
        twin.ok().filter(|_| !self.has_extension("webp"))
    }

    /// The image whose WebP twin would have this path.
    pub(super) fn twin_of(&self) -> Option<Self> {
        let image = Self::new(self.as_bytes().strip_suffix(TWIN_SUFFIX.as_bytes())?).ok()?;
        (image.is_product_image() && image.twin().is_some()).then_some(image)
    }

    pub(super) fn is_cached(&self) -> bool {
        self.starts_with(&format!("{PRODUCTS}/{CACHE}/"))
    }

    fn product_name(&self) -> Option<&[u8]> {
        self.as_bytes()
            .strip_prefix(PRODUCTS.as_bytes())?
            .strip_prefix(b"/")
    }

    fn has_extension(&self, extension: &str) -> bool {
        let own = self.as_ref().extension();
        own.is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }

    fn is_private(&self) -> bool {
        let path = self.as_ref();
        let folder = path.iter().next().unwrap_or_default();
        let name = path.file_name().unwrap_or_default();
        let lower_name = name.to_string_lossy().to_ascii_lowercase();
        let extension = lower_name.rsplit_once('.').map_or("", |(_, end)| end);
        PRIVATE_FOLDERS
            .iter()
            .any(|private| folder.eq_ignore_ascii_case(private))
            || (self.starts_with("theme_customization/") && lower_name.contains(".xml"))
            || matches!(
                extension.trim_end_matches(char::is_numeric),
                "php" | "phtml" | "pht" | "phar"
            )
            || lower_name.starts_with(".ht")
            || lower_name == ".user.ini"
            || atomic::is_temporary(name)
    }
}

impl AsRef<Path> for MediaPath {
    fn as_ref(&self) -> &Path {
        self.0.as_ref()
    }
}

impl fmt::Display for MediaPath {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn private_files_are_refused_however_they_are_spelt() {
        for path in [
            "customer/a.jpg",
            "//./Downloadable/files/a.pdf",
            "IMPORT/a.csv",
            "custom_options/quote/a.jpg",
            "catalog/../customer/a.jpg",
            "theme_customization/1/layout.XML",
            "wysiwyg/.htaccess",
            "wysiwyg/a.PHP7",
        ] {
            assert!(MediaPath::new(path).is_err(), "{path}");
        }
        for path in [
            "customer_address/a.jpg",
            "wysiwyg/import/a..b.php.png",
            ".thumbs/a.jpg",
        ] {
            assert_eq!(MediaPath::new(path).unwrap().to_string(), path);
        }
    }

    #[test]
    fn a_resized_path_names_its_hash_and_original_but_never_another_resized_image() {
        let original = MediaPath::product("/a/b/c.jpg").unwrap();
        let resized = original.resized("00ff").unwrap();
        assert_eq!(resized.to_string(), "catalog/product/cache/00ff/a/b/c.jpg");
        assert_eq!(
            resized.as_resized(),
            Some(Resized {
                hash: b"00ff",
                original
            })
        );
        assert_eq!(resized.twin().unwrap().twin_of().as_ref(), Some(&resized));
        assert_eq!(resized.resized("00ff").unwrap().as_resized(), None);
    }
}
