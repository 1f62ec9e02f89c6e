//! No path that is accepted as a static resource leaves its folder, or names PHP or a hidden file.
#![no_main]

#[path = "../../src/assets/asset.rs"]
mod asset;
#[path = "../../src/error.rs"]
mod error;
#[path = "../../src/files/relative_path.rs"]
mod files;
#[path = "../../src/assets/resource.rs"]
mod resource;

use std::path::{Component, Path};

use files::RelativePath;
use resource::Resource;

fn stays_inside(path: &Path) -> bool {
    path.components()
        .all(|part| matches!(part, Component::Normal(_)))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let decoded: Vec<u8> = percent_encoding::percent_decode(data).collect();
    if let Ok(path) = RelativePath::new(&decoded) {
        assert!(stays_inside(path.as_ref()));
        assert_eq!(RelativePath::new(path.as_bytes()), Ok(path));
    }
    let Ok(resource) = Resource::parse(&decoded) else {
        return;
    };
    let Resource {
        area,
        theme,
        locale,
        file,
        ..
    } = &resource;
    assert_eq!(
        Path::new(area).join(theme).join(locale).join(file),
        resource.path()
    );
    assert!(stays_inside(resource.path()));
    assert!(!file.to_ascii_lowercase().ends_with(".php"));
    assert!(!format!("/{file}").contains("/."));
});
