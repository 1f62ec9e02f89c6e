//! The sizes that a shop calls for: each image of each theme in use, with each store's settings.

use indexmap::IndexSet;

use super::params::{Params, Shape, WatermarkConfig};
use crate::error::{Error, Result};
use crate::php::Value;
use crate::shop::{Scope, ScopedConfig, Shop, Theme, Themes};

const AREA: &str = "frontend";
const MODULE: &str = "Magento_Catalog";
/// The theme of a store that names none.
const DEFAULT_THEME: &str = "Magento/luma";
const DEFAULT_QUALITY: &str = "80";

/// What one theme's merged `view.xml` says about product images.
struct Declarations {
    images: IndexSet<Declared>,
    frames_by_default: bool,
}

#[derive(PartialEq, Eq, Hash)]
struct Declared {
    /// Such as `small_image`. It selects the watermark.
    kind: String,
    shape: Shape,
    keep_frame: Option<bool>,
}

/// Every distinct size.
pub(super) fn all(shop: &Shop, config: &ScopedConfig) -> Result<IndexSet<Params>> {
    let themes = shop.themes()?;
    let scopes: Vec<Scope> = config.scopes().collect();
    let declarations = themes_in_use(&themes, config)
        .map(|theme| declarations(shop, theme))
        .collect::<Result<Vec<_>>>()?;
    let images = || declarations.iter().flat_map(|theme| &theme.images);
    let kinds: IndexSet<&str> = images().map(|image| &*image.kind).collect();
    let watermarks = kinds.iter().map(|kind| {
        IndexSet::from_iter(scopes.iter().map(|scope| watermark(config, *scope, kind)))
    });
    let watermarks: Vec<IndexSet<_>> = watermarks.collect();
    // Releases differ in whose default an image takes: its own theme's, or the store's theme's.
    let frames: IndexSet<bool> = declarations
        .iter()
        .map(|theme| theme.frames_by_default)
        .collect();
    let quality = config.get(Scope::Default, "system/upload_configuration/jpeg_quality");
    let quality = integer(quality.unwrap_or(DEFAULT_QUALITY));

    let mut sizes = IndexSet::new();
    for image in images() {
        let marks = kinds
            .get_index_of(&*image.kind)
            .map(|kind| &watermarks[kind]);
        for watermark in marks.into_iter().flatten() {
            sizes.extend(frames.iter().map(|by_default| Params {
                shape: image.shape.clone(),
                keep_frame: image.keep_frame.unwrap_or(*by_default),
                quality,
                watermark: watermark.clone(),
            }));
        }
    }
    Ok(sizes)
}

/// The theme that a store is set to. `None` if its ID cannot be looked up, or it is not installed.
pub(crate) fn theme_of<'t>(
    themes: &'t Themes,
    config: &ScopedConfig,
    scope: Scope,
) -> Option<&'t Theme> {
    let id = config
        .get(scope, "design/theme/theme_id")
        .filter(|id| is_set(id));
    named(themes, config, id.unwrap_or(DEFAULT_THEME))
}

fn named<'t>(themes: &'t Themes, config: &ScopedConfig, id_or_path: &str) -> Option<&'t Theme> {
    let path = config.theme_path(id_or_path)?;
    themes.get(AREA, path.strip_prefix("frontend/").unwrap_or(path))
}

/// The stores' themes, and those that they give to certain browsers. Where a store's theme cannot
/// be told, as without a database, any storefront theme may be in use.
pub(super) fn themes_in_use<'t>(
    themes: &'t Themes,
    config: &ScopedConfig,
) -> impl Iterator<Item = &'t Theme> {
    let has_stores = config.stores().iter().any(|store| store.id != 0);
    let is_storefront = |scope: &Scope| match scope {
        Scope::Store(store) => store.id != 0,
        Scope::Default => !has_stores,
    };
    let mut used = IndexSet::new();
    for scope in config.scopes().filter(is_storefront) {
        used.insert(theme_of(themes, config, scope).map(|theme| &theme.code));
        let exceptions = browser_exceptions(config, scope);
        let found = exceptions.iter().filter_map(|id| named(themes, config, id));
        used.extend(found.map(|theme| Some(&theme.code)));
    }
    let is_used = move |theme: &&Theme| used.contains(&None) || used.contains(&Some(&theme.code));
    themes
        .iter()
        .filter(|theme| theme.area == AREA)
        .filter(is_used)
}

/// The IDs of the themes that a store's user-agent rules name.
fn browser_exceptions(config: &ScopedConfig, scope: Scope) -> Vec<String> {
    use serde_json::Value::{Array, Object};
    let rules = config.get(scope, "design/theme/ua_regexp");
    let rules = match rules.and_then(|json| serde_json::from_str(json).ok()) {
        Some(Array(rules)) => rules,
        Some(Object(rules)) => rules.into_values().collect(),
        _ => Vec::new(),
    };
    let id = |rule: &serde_json::Value| {
        let value = &rule["value"];
        value
            .as_str()
            .map_or_else(|| value.to_string(), String::from)
    };
    rules.iter().map(id).collect()
}

fn declarations(shop: &Shop, theme: &Theme) -> Result<Declarations> {
    let view = shop.view_config(theme).map_err(Error::lasting)?;
    let images = view
        .images(MODULE)
        .map(|(_, fields)| declared(|name| fields.get(name)?.as_deref()));
    Ok(Declarations {
        images: images.collect(),
        frames_by_default: view
            .var(MODULE, "product_image_white_borders")
            .is_some_and(is_set),
    })
}

fn declared<'a>(field: impl Fn(&str) -> Option<&'a str>) -> Declared {
    let flag = |name| field(name).map(|text| matches!(text, "true" | "1"));
    Declared {
        kind: field("type").unwrap_or_default().into(),
        keep_frame: flag("frame"),
        shape: Shape {
            width: field("width").map(integer),
            height: field("height").map(integer),
            background: field("background").map_or(Some([255; 3]), colour),
            angle: field("angle").map(String::from),
            keep_aspect_ratio: flag("aspect_ratio").unwrap_or(true),
            keep_transparency: flag("transparency").unwrap_or(true),
            constrain_only: flag("constrain").unwrap_or(true),
        },
    }
}

/// Reads `[255, 255, 255]`.
fn colour(text: &str) -> Option<[u16; 3]> {
    let (list, _) = text.split_once('[')?.1.split_once(']')?;
    let value = |digits: &str| {
        digits
            .trim_start()
            .parse()
            .ok()
            .filter(|value| *value < 1000)
    };
    Option::<Vec<u16>>::from_iter(list.split(',').map(value))?
        .try_into()
        .ok()
}

fn watermark(config: &ScopedConfig, scope: Scope, kind: &str) -> Option<WatermarkConfig> {
    let value = |name| {
        let value = config.get(scope, &format!("design/watermark/{kind}_{name}"));
        value.unwrap_or_default()
    };
    let file = Some(value("image")).filter(|file| is_set(file))?;
    let mut sides = value("size").split('x');
    let mut side = || {
        sides
            .next()
            .filter(|side| is_set(side))
            .unwrap_or_default()
            .into()
    };
    Some(WatermarkConfig {
        file: file.into(),
        opacity: value("imageOpacity").into(),
        position: value("position").into(),
        width: side(),
        height: side(),
    })
}

/// PHP's `(bool)`, by which even "false" is true.
fn is_set(text: &str) -> bool {
    !matches!(text, "" | "0")
}

/// PHP's `(int)`.
fn integer(text: &str) -> i64 {
    Value::from(text).to_int()
}
