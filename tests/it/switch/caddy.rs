//! Under Caddy, `portico enable` prints the lines to paste.

use std::fs;
use std::ops::Deref;
use std::process::Command;

use tempfile::TempDir;

use super::{Operator, is_portico, shop};
use crate::support::http::Client;
use crate::support::php::PhpFpm;
use crate::support::process::{Process, installed, open_folder};
use crate::support::shop::Shop;

/// Requests are sent through it as through a [`Client`].
pub(super) struct Caddy {
    process: Process,
    client: Client,
    folder: TempDir,
}

impl Caddy {
    /// With the lines of `portico enable` pasted, and checked by it.
    pub(super) fn switched(shop: &Shop, php: &PhpFpm, operator: &Operator) -> Self {
        let (folder, root) = (open_folder(), shop.root().display());
        let pass = format!("php_fastcgi unix/{}", php.socket().display());
        let (process, port) = Process::spawn_on_free_port(&folder.path().join("pid"), |port| {
            let text = format!(
                "{{\n admin off\n}}\nhttp://:{port} {{\n bind 127.0.0.1\n root * {root}/pub\n {pass}\n}}\n"
            );
            fs::write(folder.path().join("Caddyfile"), text).unwrap();
            command(&folder)
        });
        let client = Client { port };
        let mut caddy = Self {
            process,
            client,
            folder,
        };
        let printed = operator.fail("enable", shop.root(), &[], "paste those lines");
        let lines = Vec::from_iter(printed.lines().filter_map(|it| it.strip_prefix("    + ")));
        let pasted = format!("{} {{\n{}\n}}", lines[0], lines[1..].join("\n"));
        caddy.edit(|text| text.replace(&pass, &pasted));
        operator.succeed("enable", shop.root(), &[]);
        caddy
    }

    pub(super) fn add_site(&mut self, site: &str) {
        self.edit(|text| format!("{text}\n{site}\n"));
    }

    /// Without its admin port, Caddy reads the file only at its start.
    fn edit(&mut self, change: impl FnOnce(String) -> String) {
        let [file, pid] = ["Caddyfile", "pid"].map(|name| self.folder.path().join(name));
        fs::write(&file, change(fs::read_to_string(&file).unwrap())).unwrap();
        self.process.kill();
        fs::remove_file(&pid).unwrap();
        self.process = Process::spawn(&mut command(&self.folder));
        assert!(self.process.becomes_ready(|_| pid.exists()));
    }
}

impl Deref for Caddy {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

fn command(folder: &TempDir) -> Command {
    let mut command = Command::new(installed("caddy"));
    command
        .args(["run", "--pidfile", "pid"])
        .current_dir(folder);
    command.env_clear().env("HOME", folder.path());
    command
}

#[test]
fn the_printed_lines_switch_caddy_over_with_php_as_its_backup() {
    let (shop, php, operator) = (shop(), PhpFpm::start(), Operator::new());
    let caddy = Caddy::switched(&shop, &php, &operator);
    assert!(is_portico(&caddy, "shop.test"));
    operator.kill_daemons();
    assert_eq!(caddy.get("/page").text(), "index.php store=");
}
