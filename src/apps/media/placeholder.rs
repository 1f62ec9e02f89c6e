//! The picture that stands in for a product image whose original is missing.

use std::path::{Path, PathBuf};

use crate::assets::Pipeline;
use crate::bootstrap::Bootstrap;
use crate::catalog::{Library, Stored, theme_of};
use crate::error::Result;
use crate::http::{Request, Response};
use crate::shop::{Scope, ScopedConfig};

const IN_THEME: &str = "Magento_Catalog::images/product/placeholder/image.jpg";

/// The store's own placeholder, else its theme's. `None` if there is none, or the setting says so.
pub(super) fn respond(bootstrap: &Bootstrap, library: &Library) -> Result<Option<Response>> {
    if !bootstrap.shop()?.settings().media_placeholder.get()? {
        return Ok(None);
    }
    let config = library.config();
    let store = config.current_store(bootstrap.param("MAGE_RUN_CODE"));
    let scope = store.map_or(Scope::Default, Scope::Store);
    let stored = match library.configured_placeholder(scope)? {
        None => of_theme(bootstrap, config, scope)?.map(Stored::OnDisk),
        configured => configured,
    };
    // With no range and no validator, nothing of it can be mistaken for the real image later.
    let whole = |stored| {
        let mut response = super::respond(
            stored,
            Path::new("placeholder"),
            &Request::new([("", ""); 0]),
        )?;
        for header in ["ETag", "Last-Modified", "Accept-Ranges"] {
            response.remove_header(header);
        }
        Ok(response.never_cached())
    };
    stored.map(whole).transpose()
}

fn of_theme(bootstrap: &Bootstrap, config: &ScopedConfig, scope: Scope) -> Result<Option<PathBuf>> {
    let shop = bootstrap.shop()?;
    let themes = shop.themes()?;
    let any = || themes.iter().find(|theme| theme.area == "frontend");
    let Some(theme) = theme_of(&themes, config, scope).or_else(any) else {
        return Ok(None);
    };
    let locale = config.get(scope, "general/locale/code").unwrap_or("en_US");
    Pipeline::new(shop, bootstrap.mode()?)?.source(theme, locale, IN_THEME)
}
