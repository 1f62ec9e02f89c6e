//! Counts things that are under way, however they end.

use std::sync::Arc;

#[derive(Default)]
pub(super) struct Gauge(Arc<()>);

/// Counted until it is dropped.
pub(super) struct GaugeGuard {
    _counted: Arc<()>,
}

impl Gauge {
    pub(super) fn enter(&self) -> GaugeGuard {
        let _counted = Arc::clone(&self.0);
        GaugeGuard { _counted }
    }

    pub(super) fn count(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }
}
