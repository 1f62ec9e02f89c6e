//! Reads `config.php` and `env.php`, and applies what the environment overrides.

use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::environment::{DEPLOYMENT_PREFIX, Environment};
use crate::error::{Context, Error, Result};
use crate::files::text;
use crate::php::{Array, Host, Script, Value};

/// In the order that they are merged.
pub(super) const FILES: [&str; 2] = ["config.php", "env.php"];

pub(super) type Lookup<'a> = &'a dyn Fn(&str) -> Option<Vec<u8>>;

/// The array that a PHP file returns, or `None` if there is no such file.
pub(super) fn read_array(path: &Path, root: &Path, environment: Lookup) -> Result<Option<Value>> {
    let source = text::read_bytes(path)?;
    let Some(source) = source else {
        return Ok(None);
    };
    let host = Host {
        file: &fs::canonicalize(path).unwrap_or_else(|_| path.into()),
        environment,
        given: &[("BP", Value::String(root.as_os_str().as_bytes().into()))],
    };
    match Script::read(&source, &host)
        .into_data()
        .map_err(Error::new)?
    {
        array @ Value::Array(_) => Ok(Some(array)),
        _ => Err(Error::new(format!(
            "{}: the file must return an array",
            path.display()
        ))),
    }
}

/// One of [`FILES`], with its `#env(…)` values resolved. A missing file is an empty one.
/// Where we cannot read it, `otherwise` gets the reason, and may find another way.
pub(super) fn read_file(
    path: &Path,
    root: &Path,
    environment: Lookup,
    otherwise: impl FnOnce(Error) -> Result<Value>,
) -> Result<Value> {
    let read = read_array(path, root, environment).transpose();
    let mut config = read
        .unwrap_or(Ok(Value::Array(Array::new())))
        .or_else(otherwise)?;
    resolve_references(&mut config, environment);
    Ok(config)
}

/// Applies `MAGENTO_DC__OVERRIDE`, which replaces whole keys, and then each `MAGENTO_DC_A__B`.
pub(super) fn with_overrides(mut config: Value, environment: &Environment) -> Result<Value> {
    let (whole, single): (Vec<_>, Vec<_>) = environment
        .under(DEPLOYMENT_PREFIX)
        .into_iter()
        .partition(|(name, _)| name == "_OVERRIDE");
    if let Some((_, json)) = whole.last().filter(|(_, json)| !json.is_empty()) {
        let keys: serde_json::Map<_, _> =
            serde_json::from_str(json).context(|| "MAGENTO_DC__OVERRIDE is not a JSON object")?;
        if let Value::Array(config) = &mut config {
            config.extend(keys.into_iter().map(|(key, value)| (key, value.into())));
        }
    }
    for (name, value) in single {
        let nest = |inner, key: &str| Value::Array([(key.to_owned(), inner)].into());
        let path = name.to_ascii_lowercase().replace("__", "/");
        config.replace_recursive(path.rsplit('/').take(256).fold(Value::from(&*value), nest));
    }
    Ok(config)
}

fn resolve_references(value: &mut Value, environment: Lookup) {
    match value {
        Value::Array(array) => {
            for item in array.values_mut() {
                resolve_references(item, environment);
            }
        }
        Value::String(bytes) => {
            if let Some((name, default)) = reference(bytes) {
                let set = environment(name)
                    .map(Value::String)
                    .filter(Value::is_truthy);
                *value = set.or(default.map(Value::from)).unwrap_or_default();
            }
        }
        _ => {}
    }
}

/// The name and the default of `#env(NAME)` or `#env(NAME, "default")`.
fn reference(value: &[u8]) -> Option<(&str, Option<&str>)> {
    let inside = str::from_utf8(value.strip_prefix(b"#env(")?.strip_suffix(b")")?).ok()?;
    let (name, default) = match inside.split_once(',') {
        Some((name, quoted)) => (
            name,
            Some(quoted.trim_start().strip_prefix('"')?.strip_suffix('"')?),
        ),
        None => (inside, None),
    };
    let name = name.trim();
    let is_name = !name.is_empty()
        && name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let is_plain = default.is_none_or(|text| !text.is_empty() && !text.contains('"'));
    (is_name && is_plain).then_some((name, default))
}
