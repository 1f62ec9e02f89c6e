//! The picture that stands in for a product image whose original is missing.

use std::path::{Path, PathBuf};

use crate::bootstrap::Bootstrap;
use crate::catalog::{Library, Stored};
use crate::error::Result;
use crate::http::{Request, Response};
use crate::shop::{Scope, Store};

/// The store's own placeholder, else its theme's. `None` if there is none, or the setting says so.
pub(super) fn respond(bootstrap: &Bootstrap, library: &Library) -> Result<Option<Response>> {
    if !bootstrap
        .shop()?
        .settings()
        .flag("media_placeholder", true)?
    {
        return Ok(None);
    }
    let scope = store(bootstrap, library.config().stores()).map_or(Scope::Default, Scope::Store);
    let stored = match library.configured_placeholder(scope)? {
        None => of_theme(bootstrap, library, scope)?.map(Stored::OnDisk),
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

/// The store that the web server names, or the first of the website that it names, or the default.
fn store<'a>(bootstrap: &Bootstrap, stores: &'a [Store]) -> Option<&'a Store> {
    let code = bootstrap.param("MAGE_RUN_CODE");
    let is_named = |store: &&Store| match bootstrap.param("MAGE_RUN_TYPE") {
        Some("website") => code == Some(&store.website_code),
        _ => code == Some(&store.code),
    };
    stores
        .iter()
        .find(is_named)
        .or_else(|| stores.iter().find(|store| store.is_default))
}

fn of_theme(_bootstrap: &Bootstrap, _library: &Library, _scope: Scope) -> Result<Option<PathBuf>> {
    Ok(None)
}
