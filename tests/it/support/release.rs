//! What release 0.1.0 shipped and stored, from `tests/releases/`.

use std::path::{Path, PathBuf};

pub fn path(path: &str) -> PathBuf {
    let release = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/releases/0.1.0");
    Path::new(release).join(path)
}

pub fn read(file: &str) -> String {
    std::fs::read_to_string(path(file)).unwrap()
}
