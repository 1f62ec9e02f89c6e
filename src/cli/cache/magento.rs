//! Magento's setting for the kind of page cache, as its database has it.

use crate::apps::index::page_cache::APPLICATION;
use crate::error::Result;
use crate::shop::cache::Cache;
use crate::shop::{Param, Row, Rows, Scope, Shop};

pub(super) const BUILT_IN: &str = "1";
pub(super) const VARNISH: &str = "2";

/// The caches that extensions add: each one's value, its name, and its module.
pub(super) const OF_EXTENSIONS: [(&str, &str, &str); 2] = [
    ("42", "Fastly", "Fastly_Cdn"),
    ("168", "LiteMage", "Litespeed_Litemage"),
];

const THE_ROW: &str = "WHERE scope = 'default' AND scope_id = 0 AND path = ?";

/// Without these in its cache, Magento reads all its config again.
const CACHED_CONFIG: [&str; 3] = ["system", "system_default", "system_scopes"];

/// The value that counts, from whichever place.
pub(super) fn application(shop: &Shop) -> Result<String> {
    let config = shop.scoped_config_with(Rows::Fresh)?;
    let value = config.get(Scope::Default, APPLICATION).map(str::trim);
    Ok(value.filter(|it| !it.is_empty()).unwrap_or(BUILT_IN).into())
}

pub(super) fn name_of(application: &str) -> String {
    let of_extension = OF_EXTENSIONS.iter().find(|it| it.0 == application);
    match (application, of_extension) {
        (BUILT_IN, _) => "its built-in cache".into(),
        (VARNISH, _) => "Varnish".into(),
        (_, Some((_, name, _))) => format!("{name} ({application})"),
        _ => format!("an extension's cache ({application:?})"),
    }
}

pub(super) fn row(shop: &Shop) -> Result<Option<String>> {
    let rows = query(shop, &format!("SELECT value FROM TABLE {THE_ROW}"), None)?;
    Ok(rows
        .first()
        .map(|row| row.text("value").unwrap_or_default().into()))
}

pub(super) fn set_row(shop: &Shop, value: Option<&str>) -> Result<()> {
    let sql = match (row(shop)?, value) {
        (_, None) => format!("DELETE FROM TABLE {THE_ROW}"),
        (Some(_), _) => format!("UPDATE TABLE SET value = ? {THE_ROW}"),
        (None, _) => {
            "INSERT INTO TABLE (value, scope, scope_id, path) VALUES (?, 'default', 0, ?)".into()
        }
    };
    query(shop, &sql, value).map(drop)
}

/// For when Magento's own command does not run.
pub(super) fn drop_cached_config(shop: &Shop) -> Result<()> {
    let cache = Cache::of_type(shop, "config")?;
    CACHED_CONFIG
        .iter()
        .try_for_each(|id| cache.item(id).remove())
}

/// `TABLE` stands for the table of settings. The parameters are `value`, if any, and the path.
fn query(shop: &Shop, sql: &str, value: Option<&str>) -> Result<Vec<Row>> {
    let database = shop.main_database()?;
    let params = value.into_iter().chain([APPLICATION]);
    let params = Vec::from_iter(params.map(|text| Param::Text(text.as_bytes())));
    database.query(
        &sql.replace("TABLE", &database.table("core_config_data")),
        &params,
    )
}
