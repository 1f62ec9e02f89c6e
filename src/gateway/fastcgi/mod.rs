//! The FastCGI protocol, with no socket behind it: records, name-value pairs, and the
//! application's side of a connection. Uses only `http`.

pub(super) mod pairs;
mod record;
mod session;
#[cfg(test)]
mod tests;

pub(super) use record::{Inbox, Kind, Outbox};
pub(super) use session::{Event, MANAGEMENT, Session, VERSION_NAME};
