//! Magento's table `flag`, in which any code may keep a small value under a name of its own.

use std::sync::Arc;

use super::{Database, Param, Shop};
use crate::error::{Context, Result};

impl Shop {
    /// `None` also for a shop without a database, or without that table.
    pub(crate) fn flag(&self, code: &str) -> Result<Option<String>> {
        let Some(database) = self.database("default")? else {
            return Ok(None);
        };
        let table = database.table("flag");
        let sql = format!("SELECT flag_data FROM {table} WHERE flag_code = ?");
        let rows = database.query_if_table_exists(&sql, &[Param::Text(code.as_bytes())])?;
        let first = rows.iter().flatten().next();
        Ok(first.map(|row| row.text("flag_data").unwrap_or_default().into()))
    }

    /// `None` removes it.
    pub(crate) fn set_flag(&self, code: &str, data: Option<&str>) -> Result<()> {
        let database = self.main_database()?;
        let table = database.table("flag");
        let sql = match (self.flag(code)?, data) {
            (None, None) => return Ok(()),
            (_, None) => format!("DELETE FROM {table} WHERE flag_code = ?"),
            (Some(_), _) => format!("UPDATE {table} SET flag_data = ? WHERE flag_code = ?"),
            (None, _) => format!("INSERT INTO {table} (flag_data, flag_code) VALUES (?, ?)"),
        };
        let params = data.into_iter().chain([code]);
        let params = Vec::from_iter(params.map(|text| Param::Text(text.as_bytes())));
        database.query(&sql, &params).map(drop)
    }

    pub(crate) fn main_database(&self) -> Result<Arc<Database>> {
        (self.database("default")?).context(|| "env.php names no database")
    }
}
