//! Tests of the built programs, with real servers on loopback.

mod commands;
mod demo;
mod doctor;
mod extensions;
mod gateway;
mod health;
mod index;
mod media;
mod page_cache;
mod static_files;
mod support;
mod switch;
mod upgrade;
