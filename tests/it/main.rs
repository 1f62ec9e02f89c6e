//! Tests of the built programs, with real servers on loopback.

mod gateway;
mod commands;
mod index;
mod health;
mod page_cache;
mod support;
