//! The layers of the scoped config that need no database.

use std::sync::Arc;

use super::{Layer, key};
use crate::error::{Error, Result};
use crate::files::xml::{self, Node};
use crate::php::Value;
use crate::shop::Shop;
use crate::shop::environment::{Environment, SCOPED_PREFIX};

/// The merged `config.xml` of the enabled modules.
pub(super) fn of_modules(shop: &Shop) -> Result<Arc<Layer>> {
    let components = shop.components()?;
    let merged = shop.config_memo("config.xml", components.fingerprint(), |watch| {
        let mut layer = Layer::default();
        for path in components
            .modules()
            .map(|module| module.path.join("etc/config.xml"))
        {
            watch.add(&path);
            xml::read(&path, |root| {
                for scope in root.children().filter(Node::is_element) {
                    add_element(&mut layer, scope, scope.tag_name().name());
                }
                Ok(())
            })?;
        }
        Ok(layer)
    });
    merged.map_err(Error::lasting)
}

/// The key `system` of the deployment config, under the environment's `CONFIG__…`.
pub(super) fn deployed(config: &Value, environment: &Environment) -> Layer {
    let mut layer = Layer::default();
    for (scope, values) in config.at("system").into_iter().flat_map(Value::entries) {
        add_value(&mut layer, values, scope);
    }
    for (name, value) in environment.under(SCOPED_PREFIX) {
        layer.insert(name.replace("__", "/").to_ascii_lowercase(), Some(value));
    }
    layer
}

fn add_element(layer: &mut Layer, element: Node, path: &str) {
    for child in element.children().filter(Node::is_element) {
        add_element(layer, child, &format!("{path}/{}", child.tag_name().name()));
    }
    let text = xml::text(element);
    if !text.trim().is_empty() {
        layer.insert(with_code_in_lower_case(path), Some(text));
    }
}

fn add_value(layer: &mut Layer, value: &Value, path: &str) {
    for (name, inner) in value.entries() {
        add_value(layer, inner, &format!("{path}/{name}"));
    }
    if value.as_array().is_none() {
        let text = value.to_text().filter(|_| *value != Value::Null);
        layer.insert(with_code_in_lower_case(path), text.map(String::from));
    }
}

fn with_code_in_lower_case(path: &str) -> String {
    match path.splitn(3, '/').collect::<Vec<_>>()[..] {
        [scope @ ("websites" | "stores"), code, rest] => key(scope, code, rest),
        _ => path.into(),
    }
}
