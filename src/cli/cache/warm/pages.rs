//! The pages of a store view, as its sitemap or the database lists them.

use std::fs;

use super::sitemap;
use crate::error::{Context, Result};
use crate::shop::{Dir, Param, Scope, ScopedConfig, Shop, Store};

/// The URL of the store view's home page, with a slash at its end.
pub(in super::super) fn home(config: &ScopedConfig, store: &Store) -> Result<String> {
    let scope = Scope::Store(store);
    let base = (config.base_url(scope))
        .context(|| format!("the store view {} has no base URL", store.code))?;
    let code = config
        .flag(scope, "web/url/use_store")
        .then(|| format!("{}/", store.code));
    Ok(format!(
        "{}/{}",
        base.trim_end_matches('/'),
        code.unwrap_or_default()
    ))
}

/// The pages in the sitemaps that Magento has generated for this store view, if any.
pub(super) fn in_sitemaps(shop: &Shop, store: &Store) -> Result<Vec<String>> {
    let sql = |table: &dyn Fn(&str) -> String| {
        format!(
            "SELECT sitemap_path, sitemap_filename FROM {} WHERE store_id = ?",
            table("sitemap")
        )
    };
    let mut pages = Vec::new();
    for row in query(shop, store, sql)? {
        let folder = row
            .text("sitemap_path")
            .unwrap_or_default()
            .trim_matches('/');
        let folder = shop.dir(Dir::Pub).join(folder);
        // An index names its parts by URL, and they lie beside it.
        let load = |place: &str| {
            Ok(fs::read(
                folder.join(place.rsplit('/').next().unwrap_or(place)),
            )?)
        };
        let name = row.text("sitemap_filename").unwrap_or_default();
        if folder.join(name).is_file() {
            pages.extend(sitemap::urls(name, &load)?);
        }
    }
    Ok(pages)
}

/// The paths of categories, CMS pages and products, in that order, each by its own URL alone.
pub(in super::super) fn in_database(shop: &Shop, store: &Store) -> Result<Vec<String>> {
    let sql = |table: &dyn Fn(&str) -> String| {
        format!(
            "SELECT request_path FROM {} WHERE store_id = ? AND redirect_type = 0 \
             AND entity_type IN ('category', 'cms-page', 'product') \
             AND (metadata IS NULL OR metadata IN ('', '[]')) ORDER BY entity_type, url_rewrite_id",
            table("url_rewrite")
        )
    };
    let rows = query(shop, store, sql)?;
    Ok(Vec::from_iter(
        rows.iter()
            .filter_map(|row| Some(row.text("request_path")?.into())),
    ))
}

fn query(
    shop: &Shop,
    store: &Store,
    sql: impl Fn(&dyn Fn(&str) -> String) -> String,
) -> Result<Vec<crate::shop::Row>> {
    let Some(database) = shop.database("default")? else {
        return Ok(Vec::new());
    };
    let rows = database
        .query_if_table_exists(&sql(&|name| database.table(name)), &[Param::Int(store.id)])?;
    Ok(rows.unwrap_or_default())
}
