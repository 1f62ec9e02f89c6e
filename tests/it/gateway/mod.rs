//! How requests come and go: every way to start, the relay to PHP, and their faults.

mod config;
mod daemon;
mod faults;
mod proxy;
mod proxy_servers;
mod relay;
mod shared_hosting;
mod shared_hosting_cache;
mod starting;
mod status;
mod upgrade;
mod ways;

use std::ops::Deref;

use crate::support::process::wait_until;
use crate::support::programs::{self, Daemon};
use crate::support::shop::Shop;

/// `portico daemon` with these arguments.
fn one_daemon(arguments: &[&str]) -> Daemon {
    let mut command = programs::command("portico");
    command.arg("daemon").args(arguments);
    Daemon::from_command(command)
}

/// The smallest shop, with `script.php` for each entry point.
struct PhpShop(Shop);

impl PhpShop {
    fn new() -> Self {
        let shop = Shop::new("");
        for script in ["index", "static", "get", "health_check"] {
            shop.file(&format!("pub/{script}.php"), include_str!("script.php"));
        }
        shop.file("var/posts", "");
        Self(shop)
    }

    /// The script ignores the flag, so a 503 shows that Portico answered.
    fn start_maintenance(&self) {
        self.file("var/.maintenance.flag", "");
    }

    /// How many POSTs PHP has run.
    fn posts(&self) -> usize {
        self.read("var/posts").len()
    }

    fn wait_for_pause(&self) {
        wait_until("PHP pauses", || self.path("var/arrived").exists());
    }

    fn end_pause(&self) {
        self.file("var/go", "");
    }
}

impl Deref for PhpShop {
    type Target = Shop;

    fn deref(&self) -> &Shop {
        &self.0
    }
}
