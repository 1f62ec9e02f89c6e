//! The servers that stand around the shop, all on loopback.

mod apache;
mod fpm;
mod site;
mod varnish;

pub use apache::SharedHost;
pub use site::{Cache, Site};
