//! Finds the shop that a request is for.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use super::params::param;
use super::script::EntryPoint;
use crate::error::Result;
use crate::http::Request;
use crate::shop::{Location, Shop};

pub(super) fn open_shop(request: &Request) -> Result<Arc<Shop>> {
    let in_brackets = dirs_in_brackets(request);
    let location = Location {
        root: param(request, "MAGE_ROOT"),
        document_root: public_folder(request),
        dirs: in_brackets
            .as_deref()
            .or_else(|| param(request, "MAGE_DIRS")),
    };
    Shop::open(location, request.vars())
}

/// An alias can put a shop anywhere, so the script's own folder counts first.
fn public_folder(request: &Request) -> Option<&[u8]> {
    let document_root = param(request, "DOCUMENT_ROOT");
    let is_elsewhere = |folder: &&[u8]| {
        Some(*folder) != document_root
            && Path::new(OsStr::from_bytes(folder))
                .join("../app/etc")
                .is_dir()
    };
    let folder = EntryPoint::of(request).map(|script| script.folder);
    folder.filter(is_elsewhere).or(document_root)
}

/// PHP makes an array of variables such as `MAGE_DIRS[cache][path]`. This is that array as JSON.
fn dirs_in_brackets(request: &Request) -> Option<Vec<u8>> {
    let mut dirs = BTreeMap::<_, BTreeMap<_, _>>::new();
    for (name, value) in request.vars().iter() {
        if let Some((code, key)) = directory_and_key(name) {
            let row = dirs.entry(code).or_default();
            row.insert(key, String::from_utf8_lossy(value));
        }
    }
    (!dirs.is_empty()).then(|| serde_json::to_vec(&dirs).ok())?
}

/// For a CGI program, Apache turns each bracket into an underscore.
fn directory_and_key(name: &[u8]) -> Option<(&str, &str)> {
    let rest = str::from_utf8(name.strip_prefix(b"MAGE_DIRS")?).ok()?;
    let split = |open, middle, close| {
        rest.strip_prefix(open)?
            .strip_suffix(close)?
            .split_once(middle)
    };
    split('[', "][", ']').or_else(|| split('_', "__", '_'))
}
