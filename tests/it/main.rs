//! Tests of the built programs, with real servers on loopback.

mod commands;
mod demo;
mod gateway;
mod health;
mod gateway;
mod index;
mod media;
mod index;
mod page_cache;
mod static_files;
mod support;
