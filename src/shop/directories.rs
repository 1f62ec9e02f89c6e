//! Where a shop keeps what, as `MAGE_DIRS` may change it.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::error::{Context, Error, Result};

/// The directories that Portico uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dir {
    Etc,
    Var,
    Cache,
    Log,
    Pub,
    Static,
    Media,
    LibWeb,
    ViewPreprocessed,
}

/// Each [`Dir`]'s code and usual place, in the same order. As in Magento, moving one moves no other.
const USED: [(&str, &str); 9] = [
    ("etc", "app/etc"),
    ("var", "var"),
    ("cache", "var/cache"),
    ("log", "var/log"),
    ("pub", "pub"),
    ("static", "pub/static"),
    ("media", "pub/media"),
    ("lib_web", "lib/web"),
    ("view_preprocessed", "var/view_preprocessed/pub/static"),
];

/// Codes that Magento knows, and that matter to PHP alone.
const UNUSED: &str = "base app lib_internal var_export import_export tmp session setup di \
    generation upload composer_home html generated code metadata sys_tmp";

impl Dir {
    /// As `MAGE_DIRS` spells it.
    pub(super) fn code(self) -> &'static str {
        USED[self as usize].0
    }
}

#[derive(Deserialize)]
struct Row {
    path: Option<PathBuf>,
    uri: Option<String>,
}

pub(super) struct Directories([PathBuf; USED.len()]);

impl Directories {
    /// `overrides` is the JSON of `MAGE_DIRS`.
    pub(super) fn new(root: &Path, overrides: Option<&[u8]>) -> Result<Self> {
        let rows = overrides
            .map(parse)
            .transpose()
            .context(|| "cannot use MAGE_DIRS")?;
        Ok(Self(USED.map(|(code, usual)| {
            let moved = rows
                .as_ref()
                .and_then(|rows| rows.get(code)?.path.as_deref());
            root.join(moved.unwrap_or(Path::new(usual)))
        })))
    }

    pub(super) fn path(&self, dir: Dir) -> &Path {
        &self.0[dir as usize]
    }

    /// The code and the path of each that is not in its usual place.
    pub(super) fn moved(&self, root: &Path) -> impl Iterator<Item = (&'static str, PathBuf)> {
        let pairs = USED.into_iter().zip(self.0.clone());
        pairs.filter_map(|((code, usual), path)| (path != root.join(usual)).then_some((code, path)))
    }
}

fn parse(json: &[u8]) -> Result<HashMap<String, Row>> {
    let rows: HashMap<String, Row> = serde_json::from_slice(json)
        .context(|| r#"it is not JSON such as {"media":{"path":"/srv/media"}}"#)?;
    for (code, row) in &rows {
        let mut known = USED.iter().map(|(code, _)| *code).chain(UNUSED.split(' '));
        if !known.any(|known| known == code) {
            return Err(Error::new(format!("no directory is called {code:?}")));
        }
        if row.path.is_none() && row.uri.is_none() {
            return Err(Error::new(format!("{code:?} has neither a path nor a uri")));
        }
    }
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn directories(json: &str) -> Result<Directories> {
        Directories::new(Path::new("/shop"), Some(json.as_bytes()))
    }

    #[test]
    fn a_directory_moves_alone() {
        let moved =
            directories(r#"{"var":{"path":"/v"},"media":{"path":"m"},"static":{"uri":"s"}}"#)
                .unwrap();
        let paths = [Dir::Var, Dir::Log, Dir::Media, Dir::Static].map(|dir| moved.path(dir));
        assert_eq!(
            paths,
            ["/v", "/shop/var/log", "/shop/m", "/shop/pub/static"].map(Path::new)
        );
    }

    #[test]
    fn a_mistake_is_named() {
        for (json, cause) in [
            ("{", "not JSON"),
            (r#"{"meida":{"path":"a"}}"#, "meida"),
            (r#"{"var":{}}"#, "neither"),
        ] {
            assert!(directories(json).err().unwrap().to_string().contains(cause));
        }
    }
}
