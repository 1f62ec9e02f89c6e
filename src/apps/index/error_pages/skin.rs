//! Whether a shop has an error page of its own.

use std::fs;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::files::{RelativePath, Watch, text};
use crate::shop::Shop;

const STOCK_SKIN: &str = "default";
/// Composer copies `pub/errors` from here, so this shows whether the stock skin was edited.
const PRISTINE: &str = "vendor/magento/magento2-base/pub/errors/default";

#[derive(Serialize, Deserialize)]
pub(super) enum Skin {
    Stock,
    Html(String),
    Php,
}

/// The skin of the page called `name`.
pub(super) fn of(shop: &Shop, name: &str) -> Result<Arc<Skin>> {
    let errors = shop.errors_folder();
    shop.memo(&format!("error-page/{name}"), &errors, |watch| {
        let plain = errors.join(format!("{name}.html"));
        watch.add(&plain);
        match text::read(&plain) {
            Ok(Some(page)) => return Ok(Skin::Html(page)),
            Ok(None) => {}
            Err(error) => shop.log_once(log::Level::Warn, &error.to_string()),
        }
        Ok(if has_php_skin(shop, name, watch) {
            Skin::Php
        } else {
            Skin::Stock
        })
    })
}

fn has_php_skin(shop: &Shop, name: &str, watch: &mut Watch) -> bool {
    let errors = shop.errors_folder();
    let chosen = shop
        .error_config(watch)
        .skin
        .filter(|skin| skin != STOCK_SKIN);
    if chosen
        .and_then(|skin| RelativePath::new(skin).ok())
        .is_some_and(|skin| watch.add(&errors.join(skin)))
    {
        return true;
    }
    [name, "page"].into_iter().any(|template| {
        let file = format!("{template}.phtml");
        let own = errors.join(STOCK_SKIN).join(&file);
        watch.add(&own);
        let versions = (
            fs::read(own),
            fs::read(shop.root().join(PRISTINE).join(file)),
        );
        matches!(versions, (Ok(own), Ok(pristine)) if own != pristine)
    })
}
