//! Tests of the built programs, with real servers on loopback.

mod commands;
mod demo;
mod gateway;
mod index;
mod health;
mod page_cache;
mod media;
mod support;
