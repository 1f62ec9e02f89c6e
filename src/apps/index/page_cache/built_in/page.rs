//! A page as Magento keeps it in its cache.

use serde::Deserialize;
use serde_json::Value;

use crate::error::{Context, Result};
use crate::shop::cache::{Cache, Item, Version};

pub(super) struct Page {
    /// Its ID in the cache.
    pub(super) id: String,
    pub(super) version: Version,
    pub(super) status: u16,
    pub(super) headers: Vec<(String, String)>,
    pub(super) content: String,
}

#[derive(Deserialize)]
struct Json {
    content: String,
    status_code: u16,
    /// By name, a value or a list of values. PHP writes an empty map as a list.
    headers: Value,
}

impl Page {
    /// The pages that the cache has under any of `ids`.
    pub(super) fn find(cache: &Cache, ids: &[String]) -> Result<Vec<Self>> {
        let load = |id: &String| Self::load(&cache.item(id), id).transpose();
        ids.iter().filter_map(load).collect()
    }

    pub(super) fn load(item: &Item, id: &str) -> Result<Option<Self>> {
        let Some(entry) = item.load()? else {
            return Ok(None);
        };
        // Without the parser's words, which quote the entry and so differ from page to page.
        let json: Json = (serde_json::from_slice(&entry.data).ok())
            .context(|| "an entry of the page cache is not a page in JSON")?;
        let mut headers = Vec::new();
        for (name, value) in json.headers.as_object().into_iter().flatten() {
            let values = value.as_array().map_or(std::slice::from_ref(value), |v| v);
            let texts = values.iter().filter_map(Value::as_str);
            headers.extend(texts.map(|text| (name.clone(), text.trim().to_owned())));
        }
        Ok(Some(Self {
            id: id.to_owned(),
            version: entry.version,
            status: json.status_code,
            headers,
            content: json.content,
        }))
    }

    pub(super) fn has_header(&self, name: &[u8], value: &[u8]) -> bool {
        self.headers.iter().any(|(own_name, own_value)| {
            own_name.as_bytes().eq_ignore_ascii_case(name) && own_value.as_bytes() == value
        })
    }
}
