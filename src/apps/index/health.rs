//! `health_check.php`: whether every database connection and cache backend of the shop answers.

use crate::bootstrap::Bootstrap;
use crate::error::{Error, Result};
use crate::http::Response;
use crate::php::Value;
use crate::shop::Shop;
use crate::shop::cache::Cache;

/// 200 with no body if all answer us. Otherwise PHP decides, since it may reach what we cannot, and
/// a wrong 500 takes every node out of its load balancer.
pub(crate) fn answer(bootstrap: &Bootstrap) -> Response {
    let Err(error) = bootstrap.shop().and_then(|shop| check(shop)) else {
        return Response::html(200, "").never_cached();
    };
    if let (Ok(shop), Ok(Some(answer))) = (bootstrap.shop(), bootstrap.hand_to_php()) {
        let message = format!("the health check is left to PHP: {error}");
        shop.log_once(log::Level::Warn, &message);
        return answer;
    }
    log::error!("the health check failed: {error}");
    Response::html(500, "").never_cached()
}

/// Fails with the first service that does not answer.
fn check(shop: &Shop) -> Result<()> {
    let config = shop.config()?;
    let entries = |path| config.at(path).into_iter().flat_map(Value::entries);
    entries("db/connection").try_for_each(|(name, _)| check_database(shop, name))?;
    entries("cache/frontend").try_for_each(|(name, options)| check_cache(shop, name, options))
}

fn check_database(shop: &Shop, name: &str) -> Result<()> {
    match shop.database(name)? {
        Some(database) => database.query("SELECT 1", &[]).map(drop),
        None => Ok(()),
    }
}

fn check_cache(shop: &Shop, name: &str, options: &Value) -> Result<()> {
    let has = |key| options.at(key).is_some();
    if has("id_prefix") && options.entries().count() == 1 {
        Ok(())
    } else if has("backend") && has("backend_options") {
        Cache::named(shop, name)?.ping()
    } else {
        Err(Error::new(format!(
            "cache/frontend/{name} of env.php needs both backend and backend_options"
        )))
    }
}
