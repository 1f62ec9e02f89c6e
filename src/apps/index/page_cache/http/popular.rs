//! The pages that guests ask for most, each with a request that renders it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::FxHashMap;

use super::key::CacheKey;
use crate::http::Vars;
use crate::sync::lock;

/// How many pages are counted for each one that is wanted.
const CANDIDATES: usize = 4;

#[derive(Default)]
pub(super) struct Popular {
    pages: Mutex<FxHashMap<CacheKey, (u64, Vars)>>,
    is_watched: AtomicBool,
}

impl Popular {
    /// Counts a hit. When the list is full, old hits count half, and pages with none left go.
    pub(super) fn count(&self, key: CacheKey, wanted: usize, request: impl FnOnce() -> Vars) {
        let mut pages = lock(&self.pages);
        while pages.len() >= wanted * CANDIDATES + 64 && !pages.contains_key(&key) {
            pages.retain(|_, (hits, _)| {
                *hits /= 2;
                *hits > 0
            });
        }
        pages.entry(key).or_insert_with(|| (0, request())).0 += 1;
    }

    pub(super) fn top(&self, wanted: usize) -> Vec<Vars> {
        let pages = lock(&self.pages);
        let mut ranked = Vec::from_iter(pages.values());
        ranked.sort_by_key(|(hits, _)| std::cmp::Reverse(*hits));
        let best = ranked.into_iter().take(wanted);
        best.map(|(_, request)| request.clone()).collect()
    }

    /// True for the one caller who is to start watching for purges.
    pub(super) fn claim_watch(&self) -> bool {
        !self.is_watched.swap(true, Ordering::Relaxed)
    }
}
