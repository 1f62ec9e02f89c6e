//! A body with ESI in it: read into text and includes, and put together again.

pub(super) mod esi;
pub(super) mod include;
pub(super) mod splice;
