//! The database's part of the scoped config: the stores, their values, and the themes' IDs.

use std::collections::HashMap;

use super::{Layer, key};
use crate::error::Result;
use crate::php::Value;
use crate::shop::Database;

/// A store view.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Store {
    pub(crate) id: i64,
    pub(crate) code: String,
    pub(crate) website_code: String,
    pub(crate) is_active: bool,
    /// Whether a visitor gets it who asks for no other.
    pub(crate) is_default: bool,
    /// The same for a visitor of its own website.
    pub(crate) is_website_default: bool,
}

#[derive(Default)]
pub(super) struct Tables {
    pub(super) stores: Vec<Store>,
    pub(super) values: Layer,
    /// `area/Vendor/theme` by ID.
    pub(super) themes: HashMap<i64, String>,
}

/// A row of a store table, which stands in the database or in a dumped `config.php`.
type Record<'a> = Box<dyn Fn(&str) -> Option<String> + 'a>;

impl Tables {
    pub(super) fn read(database: &Database) -> Result<Self> {
        let records = |table| -> Result<Vec<Record>> {
            let rows = database.all_rows(table)?.into_iter();
            Ok(rows
                .map(|row| {
                    Box::new(move |column: &str| row.text(column).map(String::from)) as Record
                })
                .collect())
        };
        let websites = records("store_website")?;
        let stores = stores(&websites, &records("store_group")?, &records("store")?);

        let value = |row: &crate::shop::Row| {
            let (id, path) = (row.int("scope_id").unwrap_or(0), row.text("path")?);
            let key = match row.text("scope").unwrap_or("default") {
                "default" => format!("default/{path}"),
                "websites" => key(
                    "websites",
                    &find(&websites, "website_id", &id.to_string())?("code")?,
                    path,
                ),
                "stores" => key(
                    "stores",
                    &stores.iter().find(|store| store.id == id)?.code,
                    path,
                ),
                _ => return None,
            };
            Some((key, row.text("value").map(String::from)))
        };
        let values = database
            .all_rows("core_config_data")?
            .iter()
            .filter_map(value)
            .collect();

        let theme = |row: &crate::shop::Row| {
            Some((
                row.int("theme_id")?,
                format!("{}/{}", row.text("area")?, row.text("theme_path")?),
            ))
        };
        let themes = database
            .all_rows("theme")?
            .iter()
            .filter_map(theme)
            .collect();
        Ok(Self {
            stores,
            values,
            themes,
        })
    }

    /// The stores that `app:config:dump` left under `scopes`, for building without a database.
    pub(super) fn dumped_in(config: &Value) -> Self {
        let records = |path| -> Vec<Record> {
            let rows = config.at(path).into_iter().flat_map(Value::entries);
            rows.map(|(_, row)| {
                Box::new(move |column: &str| row.text_at(column).map(String::from)) as Record
            })
            .collect()
        };
        let stores = stores(
            &records("scopes/websites"),
            &records("scopes/groups"),
            &records("scopes/stores"),
        );
        Self {
            stores,
            ..Self::default()
        }
    }
}

fn find<'a, 'b>(records: &'a [Record<'b>], column: &str, value: &str) -> Option<&'a Record<'b>> {
    records
        .iter()
        .find(|record| record(column).as_deref() == Some(value))
}

fn stores(websites: &[Record], groups: &[Record], stores: &[Record]) -> Vec<Store> {
    let default_of = |website: &Record| {
        find(groups, "group_id", &website("default_group_id")?)?("default_store_id")
    };
    let default_id = find(websites, "is_default", "1").and_then(default_of);
    let store = |record: &Record| {
        let website = record("website_id").and_then(|id| find(websites, "website_id", &id));
        Some(Store {
            id: record("store_id")?.parse().ok()?,
            code: record("code")?,
            website_code: website.and_then(|it| it("code")).unwrap_or_default(),
            is_active: record("is_active").as_deref() != Some("0"),
            is_default: record("store_id") == default_id,
            is_website_default: record("store_id") == website.and_then(default_of),
        })
    };
    let mut stores: Vec<Store> = stores.iter().filter_map(store).collect();
    stores.sort_by_key(|store| store.id);
    stores
}
