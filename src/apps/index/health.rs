//! `health_check.php`: whether every database connection and cache backend of the shop answers.

use crate::bootstrap::Bootstrap;
use crate::error::{Error, ErrorKind, Result};
use crate::http::Response;
use crate::php::Value;
use crate::shop::Shop;
use crate::shop::cache::Cache;

/// 200 or 500, with no body. PHP is asked only about a backend that Portico does not know.
pub(crate) fn answer(bootstrap: &Bootstrap) -> Response {
    let status = match bootstrap.shop().and_then(|shop| check(shop)) {
        Ok(()) => 200,
        Err(error) => {
            if error.kind() == ErrorKind::Unsure
                && let Ok(Some(answer)) = bootstrap.hand_to_php()
            {
                return answer;
            }
            log::error!("the health check failed: {error}");
            500
        }
    };
    Response::html(status, "").never_cached()
}

/// Fails with the first service that does not answer. The error is `Unsure` only if all that
/// could be asked did answer.
pub(crate) fn check(shop: &Shop) -> Result<()> {
    let config = shop.config()?;
    let entries = |path| config.at(path).into_iter().flat_map(Value::entries);
    let databases = entries("db/connection").map(|(name, _)| check_database(shop, name));
    let caches = entries("cache/frontend").map(|(name, options)| check_cache(shop, name, options));
    let mut outcome = Ok(());
    for result in databases.chain(caches) {
        match result {
            Ok(()) => {}
            Err(error) if error.kind() == ErrorKind::Unsure => outcome = Err(error),
            Err(error) => return Err(error),
        }
    }
    outcome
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
