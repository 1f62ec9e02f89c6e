//! Parsed LESS files by their text, so that stylesheets, themes and threads parse each only once.

use std::sync::{Arc, Mutex, Weak};

use portico_less::{Options, Sheet};

use super::shared::Shared;
use crate::shop::Shop;
use crate::sync::lock;

#[derive(Default)]
pub(super) struct Sheets(Shared<(Vec<u8>, Options), Arc<Sheet>>);

impl Sheets {
    /// Requests that overlap share them, as those of one page do. An idle process keeps none.
    pub(super) fn in_use(shop: &Shop) -> Arc<Self> {
        let in_use = shop.state::<Mutex<Weak<Self>>>();
        let mut in_use = lock(&in_use);
        let sheets = in_use.upgrade().unwrap_or_default();
        *in_use = Arc::downgrade(&sheets);
        sheets
    }

    pub(super) fn parsed(&self, text: Vec<u8>, options: Options) -> Arc<Sheet> {
        let key = (text.clone(), options);
        self.0.get(key, || Arc::new(Sheet::parse(text, options)))
    }
}
