//! What tests are built from: shops, the programs, and private servers.

pub mod apache;
pub mod chromium;
pub mod fastcgi;
pub mod http;
pub mod mariadb;
pub mod nginx;
pub mod php;
pub mod process;
pub mod programs;
pub mod redis;
pub mod release;
pub mod shop;
pub mod varnish;
