//! Magento's side of the switch: its setting for the kind of page cache.

use super::env_file::{Application, EnvFile};
use super::installation::Installation;
use crate::cli::owner::while_owner;
use crate::error::{Context, Result};
use crate::php::quoted;
use crate::shop::{Param, Row, Rows, Scope, Shop};

const APPLICATION: &str = "system/full_page_cache/caching_application";
/// The same setting where a config file locks it.
const LOCKED_APPLICATION: &str = "system/default/system/full_page_cache/caching_application";
const THE_ROW: &str = "WHERE scope = 'default' AND scope_id = 0 AND path = ?";
const VARNISH: &str = "2";

/// Blocks are cached with or without their ESI tags.
pub(super) const CLEAN: [&str; 4] = ["cache:clean", "config", "full_page", "block_html"];

pub(super) fn uses_outside_cache(shop: &Shop) -> Result<bool> {
    let config = while_owner(shop.root(), || shop.scoped_config_with(Rows::Fresh))?;
    Ok(config.get(Scope::Default, APPLICATION) == Some(VARNISH))
}

/// Sets the page cache to Varnish, having first recorded how to set it back.
pub(super) fn use_outside_cache(installation: &Installation) -> Result<()> {
    let shop = installation.shop()?;
    let mut env = EnvFile::of(&shop)?;
    if shop.config()?.at(LOCKED_APPLICATION).is_some() {
        env.record.application.get_or_insert(Application::Locked);
        env.set(LOCKED_APPLICATION, &quoted(VARNISH))?;
        env.save()?;
        return import(installation);
    }
    env.record
        .application
        .get_or_insert(Application::Row(row(&shop)?));
    env.save()?;
    set_row(&shop, Some(VARNISH))
}

/// Undoes [`use_outside_cache`], unless the operator has chosen another cache since.
pub(super) fn use_earlier_cache(installation: &Installation) -> Result<()> {
    let shop = installation.shop()?;
    let mut env = EnvFile::of(&shop)?;
    match env.record.application.clone() {
        None => return Ok(()),
        Some(Application::Row(_)) if row(&shop)?.as_deref() != Some(VARNISH) => {}
        Some(Application::Row(value)) => set_row(&shop, value.as_deref())?,
        Some(Application::Locked) => {
            env.restore(LOCKED_APPLICATION)?;
            env.save()?;
            import(installation)?;
        }
    }
    installation.magento(&CLEAN)
}

/// Magento answers every request with an error until it has imported a change under `system`.
fn import(installation: &Installation) -> Result<()> {
    installation.magento(&["app:config:import", "--no-interaction"])?;
    installation.reload_env()
}

fn row(shop: &Shop) -> Result<Option<String>> {
    let rows = query(shop, &format!("SELECT value FROM TABLE {THE_ROW}"), None)?;
    Ok(rows
        .first()
        .map(|row| row.text("value").unwrap_or_default().into()))
}

fn set_row(shop: &Shop, value: Option<&str>) -> Result<()> {
    let sql = match (row(shop)?, value) {
        (_, None) => format!("DELETE FROM TABLE {THE_ROW}"),
        (Some(_), _) => format!("UPDATE TABLE SET value = ? {THE_ROW}"),
        (None, _) => {
            "INSERT INTO TABLE (value, scope, scope_id, path) VALUES (?, 'default', 0, ?)".into()
        }
    };
    query(shop, &sql, value).map(drop)
}

/// `TABLE` stands for the table of settings. The parameters are `value`, if any, and the path.
fn query(shop: &Shop, sql: &str, value: Option<&str>) -> Result<Vec<Row>> {
    let database = while_owner(shop.root(), || shop.database("default"))?;
    let database = database.context(|| "env.php names no database")?;
    let params = value.into_iter().chain([APPLICATION]);
    let params = Vec::from_iter(params.map(|text| Param::Text(text.as_bytes())));
    database.query(
        &sql.replace("TABLE", &database.table("core_config_data")),
        &params,
    )
}
