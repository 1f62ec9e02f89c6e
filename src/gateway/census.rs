//! Counts things that are under way, however they end.

use std::sync::Arc;

#[derive(Default)]
pub(super) struct Census(Arc<()>);

/// Counted until it is dropped.
pub(super) struct Member {
    _counted: Arc<()>,
}

impl Census {
    pub(super) fn join(&self) -> Member {
        let _counted = Arc::clone(&self.0);
        Member { _counted }
    }

    pub(super) fn count(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }
}
