//! The kinds of file that a deploy can be told to skip.

use crate::assets::asset::extension;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    JavaScript,
    Css,
    Html,
    Images,
    Fonts,
    Misc,
}

impl Kind {
    /// The flag that skips it.
    pub(super) fn flag(self) -> &'static str {
        match self {
            Self::JavaScript => "--no-javascript",
            Self::Css => "--no-css",
            Self::Html => "--no-html",
            Self::Images => "--no-images",
            Self::Fonts => "--no-fonts",
            Self::Misc => "--no-misc",
        }
    }

    /// `None` for a file that is always deployed.
    pub(super) fn of(path: &str) -> Option<Self> {
        Some(match extension(path).to_ascii_lowercase().as_str() {
            "js" | "map" => Self::JavaScript,
            "css" => Self::Css,
            "html" | "htm" => Self::Html,
            "jpg" | "jpeg" | "gif" | "png" | "ico" | "svg" => Self::Images,
            "eot" | "ttf" | "woff" | "woff2" => Self::Fonts,
            "md" | "jbf" | "csv" | "json" | "txt" | "htc" | "swf" | "" => Self::Misc,
            _ => return None,
        })
    }
}
