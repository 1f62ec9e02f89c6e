//! What every connection of a daemon shares.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use crate::gateway::Handler;
use crate::gateway::gauge::{Gauge, GaugeGuard};

/// What a daemon is to the web server.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// One entry point, with a config that was written for it.
    EntryPoint,
    /// PHP-FPM. The site's own timeouts and error log go on working.
    Proxy,
}

impl Role {
    /// In seconds. PHP-FPM itself waits for the web server without a limit.
    pub(super) fn usual_timeout(self) -> u32 {
        match self {
            Self::EntryPoint => 60,
            Self::Proxy => 24 * 3600,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) workers: usize,
    pub(super) connections: usize,
    pub(super) timeout: Duration,
}

pub(super) struct Service {
    pub(super) handler: Handler,
    pub(super) role: Role,
    pub(super) limits: Limits,
    pub(super) connections: Gauge,
    /// Requests under way that began before the signal to stop.
    early_requests: Gauge,
    is_stopping: AtomicBool,
    is_closing: AtomicBool,
}

impl Service {
    pub(super) fn new(handler: Handler, role: Role, limits: Limits) -> Self {
        Self {
            handler,
            role,
            limits,
            connections: Gauge::default(),
            early_requests: Gauge::default(),
            is_stopping: AtomicBool::new(false),
            is_closing: AtomicBool::new(false),
        }
    }

    pub(super) fn count_if_early(&self) -> Option<GaugeGuard> {
        (!self.is_stopping.load(SeqCst)).then(|| self.early_requests.enter())
    }

    pub(super) fn has_early_requests(&self) -> bool {
        self.early_requests.count() > 0
    }

    pub(super) fn begin_to_stop(&self) {
        self.is_stopping.store(true, SeqCst);
    }

    /// From now on, no connection is accepted or kept.
    pub(super) fn close(&self) {
        self.is_closing.store(true, SeqCst);
    }

    pub(super) fn is_closing(&self) -> bool {
        self.is_closing.load(SeqCst)
    }
}
