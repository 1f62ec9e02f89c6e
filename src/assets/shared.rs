//! Values that many threads want and only one should work out.

use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;

use crate::sync::lock;

pub(super) struct Shared<K, V>(Mutex<FxHashMap<K, Arc<OnceLock<V>>>>);

impl<K, V> Default for Shared<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, V: Clone> Shared<K, V> {
    /// The value for `key`. Whoever asks while it is being made waits for it.
    ///
    /// So inside a rayon task, `make` must start no parallel work: while it waited for that, its
    /// thread could take up another task that asks for the same key.
    pub(super) fn get(&self, key: K, make: impl FnOnce() -> V) -> V {
        let cell = lock(&self.0).entry(key).or_default().clone();
        cell.get_or_init(make).clone()
    }
}
