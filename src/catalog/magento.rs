//! What Magento does for us: it lists sizes that an extension changes, and makes images in doubt.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxBuildHasher;
use serde_json::json;

use super::params::Params;
use super::sizes;
use crate::error::{Error, Result};
use crate::files::text;
use crate::shop::{Boot, Php, ScopedConfig, Shop, Snippet};

/// A large catalogue takes Magento days, and the operator can interrupt it.
const TIME_LIMIT: Duration = Duration::from_secs(7 * 24 * 3600);

const SIZES: Snippet = Snippet {
    name: "image-sizes",
    code: include_str!("sizes.php"),
    boot: Boot::Global,
};

const RESIZE: Snippet = Snippet {
    name: "resized images",
    code: include_str!("resize.php"),
    boot: Boot::Global,
};

/// Each size after its hash. PHP is asked once, until the shop's code or settings change.
pub(super) fn sizes(shop: &Shop, config: &ScopedConfig) -> Result<Arc<Vec<(String, Params)>>> {
    let themes = shop.themes()?;
    let themes = Vec::from_iter(sizes::themes_in_use(&themes, config));
    let views = themes.iter().map(|theme| shop.view_config(theme));
    let views = FxBuildHasher.hash_one(views.collect::<Result<Vec<_>>>()?);
    let codes = Vec::from_iter(themes.iter().map(|theme| &theme.code));
    shop.ask_php(&SIZES, &json!({"themes": codes, "views": views}))
}

/// Makes every missing size of some originals, and says how each one went.
pub(super) fn resize(shop: &Shop, names: &[&[u8]]) -> Result<Vec<Result<()>>> {
    let names = Vec::from_iter(names.iter().map(hex::encode));
    let errors: Vec<Option<String>> = php(shop)?.run(&RESIZE, &names)?;
    let result = |error: Option<String>| error.map_or(Ok(()), |error| Err(Error::new(error)));
    Ok(errors.into_iter().map(result).collect())
}

/// Runs `catalog:images:resize`, and returns what it printed beside its progress bar.
pub(crate) fn resize_command(shop: &Shop, skip_hidden: bool, queued: bool) -> Result<String> {
    let mut arguments = vec!["catalog:images:resize", "--no-ansi", "--no-interaction"];
    if skip_hidden && knows_hidden_images(shop)? {
        arguments.push("--skip_hidden_images");
    }
    if queued {
        arguments.push("--async");
    }
    let printed = php(shop)?.magento(&arguments)?;
    let is_progress = |line: &str| line.contains("] ") && line.contains("% ");
    let lines = printed.split(['\r', '\n']);
    let said = lines.filter(|line| !line.trim().is_empty() && !is_progress(line));
    Ok(said.map(|line| format!("{line}\n")).collect())
}

/// 2.4.3 always skips hidden images, and has no flag for it.
fn knows_hidden_images(shop: &Shop) -> Result<bool> {
    let components = shop.components().ok();
    let Some(module) = (components.as_ref()).and_then(|all| all.module("Magento_MediaStorage"))
    else {
        return Ok(true);
    };
    let code = text::read_bytes(&module.path.join("Console/Command/ImagesResizeCommand.php"))?;
    Ok(code.is_none_or(|code| memchr::memmem::find(&code, b"skip_hidden_images").is_some()))
}

fn php(shop: &Shop) -> Result<Php> {
    Ok(shop.php()?.time_limit(TIME_LIMIT))
}
