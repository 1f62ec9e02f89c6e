//! Under Caddy, `portico enable` prints the lines to paste.

use std::fs;
use std::process::Command;

use super::{Operator, is_portico, shop};
use crate::support::http::Client;
use crate::support::php::PhpFpm;
use crate::support::process::{Process, installed, open_folder};

#[test]
fn the_printed_lines_switch_caddy_over_with_php_as_its_backup() {
    let (shop, php, folder, operator) = (shop(), PhpFpm::start(), open_folder(), Operator::new());
    let start = |pass: &str| {
        let pid_file = folder.path().join("pid");
        fs::remove_file(&pid_file).ok();
        let (process, port) = Process::spawn_on_free_port(&pid_file, |port| {
            let root = shop.root().display();
            let text = format!(
                "{{\n admin off\n}}\nhttp://:{port} {{\n bind 127.0.0.1\n root * {root}/pub\n {pass}\n}}\n"
            );
            fs::write(folder.path().join("Caddyfile"), text).unwrap();
            let mut command = Command::new(installed("caddy"));
            command
                .args(["run", "--pidfile", "pid"])
                .env_clear()
                .env("HOME", folder.path());
            command.current_dir(&folder);
            command
        });
        (process, Client { port })
    };
    let first = start(&format!("php_fastcgi unix/{}", php.socket().display()));
    let printed = operator.fail("enable", shop.root(), &[], "paste those lines");
    let lines = Vec::from_iter(
        printed
            .lines()
            .filter_map(|line| line.strip_prefix("    + ")),
    );
    drop(first);

    let (_caddy, client) = start(&format!("{} {{\n{}\n}}", lines[0], lines[1..].join("\n")));
    operator.succeed("enable", shop.root(), &[]);
    assert!(is_portico(&client, "shop.test"));
    operator.kill_daemons();
    assert_eq!(client.get("/page").text(), "index.php store=");
}
