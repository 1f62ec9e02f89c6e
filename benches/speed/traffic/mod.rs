//! Visitors, what they look at, and the merchant who saves products meanwhile.

mod catalog;
mod visitor;

pub use catalog::Catalog;
pub use visitor::{Visitor, in_parallel};
