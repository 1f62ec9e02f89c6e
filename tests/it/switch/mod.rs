//! `portico enable` and `disable`, and `portico config` on the same sites, with real web servers.

mod apache;
mod backup;
mod cache;
mod caddy;
mod choices;
mod config;
mod faults;
mod htaccess;
mod messages;
mod nginx;
mod probes;
mod shops;
mod takeover;

use std::collections::BTreeMap;
use std::fs;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::process::Command;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::TempDir;

use crate::support::http::Client;
use crate::support::nginx::Nginx;
use crate::support::php::PhpFpm;
use crate::support::process::{open_folder, wait_until};
use crate::support::programs;
use crate::support::shop::Shop;

/// `anna:secret`
const PASSWORD: (&str, &str) = ("Authorization", "Basic YW5uYTpzZWNyZXQ=");

/// What a hosting panel knows of Magento, but for the PHP location.
const ROUTES: &str = "root ROOT/pub; location / { try_files $uri /index.php$is_args$args; }";
const PARAMETERS: &str =
    "include fastcgi_params; fastcgi_param SCRIPT_FILENAME $document_root$fastcgi_script_name;";

fn shop() -> Shop {
    let shop = Shop::new("");
    for script in ["index", "static", "get", "other"] {
        shop.file(&format!("pub/{script}.php"), include_str!("script.php"));
    }
    shop.file("pub/health_check.php", "")
        .file("pub/errors/404.php", "<?php http_response_code(404);")
        .file("var/runs", "")
        .file("passwords", "anna:{PLAIN}secret\n");
    shop
}

/// A server block whose only PHP location is the generic one, with `php` inside.
fn generic(php: &str) -> String {
    format!(
        "server {{\n  listen LISTEN;\n  {ROUTES}\n  location ~ \\.php$ {{\n    {php}\n    {PARAMETERS}\n  }}\n}}\n"
    )
}

/// Runs the commands with a folder of its own for their records, and stops their daemons at its end.
struct Operator {
    state: TempDir,
}

impl Operator {
    fn new() -> Self {
        Self {
            state: open_folder(),
        }
    }

    fn command(&self, name: &str, root: &Path) -> Command {
        let mut command = programs::command("portico");
        command.args(name.split(' ')).arg("--root").arg(root);
        command.arg("--state").arg(self.state.path().join("state"));
        command.args((name == "enable").then_some("--no-systemd"));
        command
    }

    /// Whether the command succeeded, and all that it printed.
    fn run(&self, name: &str, root: &Path, flags: &[&str]) -> (bool, String) {
        let output = self.command(name, root).args(flags).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        (output.status.success(), text)
    }

    #[track_caller]
    fn succeed(&self, name: &str, root: &Path, flags: &[&str]) -> String {
        let (succeeded, text) = self.run(name, root, flags);
        assert!(succeeded, "{text}");
        text
    }

    #[track_caller]
    fn fail(&self, name: &str, root: &Path, flags: &[&str], cause: &str) -> String {
        let (succeeded, text) = self.run(name, root, flags);
        assert!(
            !succeeded && text.contains(cause),
            "no {cause:?} in:\n{text}"
        );
        text
    }

    fn daemons(&self) -> Vec<Pid> {
        let mark = format!("SERVED_SOCKET={}/", self.state.path().display());
        let files = glob::glob("/proc/[0-9]*/environ").unwrap().flatten();
        let own = files.filter(|file| fs::read_to_string(file).is_ok_and(|it| it.contains(&mark)));
        let id = |file: PathBuf| file.iter().nth(2)?.to_str()?.parse().ok();
        own.filter_map(id).map(Pid::from_raw).collect()
    }

    fn kill_daemons(&self) {
        wait_until("the daemons end", || {
            let daemons = self.daemons();
            for pid in &daemons {
                kill(*pid, Signal::SIGKILL).ok();
            }
            daemons.is_empty()
        });
    }

    #[track_caller]
    fn assert_nothing_is_left(&self) {
        assert_eq!(self.daemons(), []);
        assert_eq!(fs::read_dir(self.state.path()).unwrap().count(), 0);
    }
}

impl Drop for Operator {
    fn drop(&mut self) {
        self.kill_daemons();
    }
}

/// One shop behind an nginx of its own. Requests are sent through it as through a [`Client`].
struct Stage {
    operator: Operator,
    nginx: Nginx,
    php: PhpFpm,
    shop: Shop,
    folder: PathBuf,
}

impl Stage {
    /// `site` becomes the file `site`, with `LISTEN`, `ROOT` and `PHP` filled in.
    fn new(site: &str) -> Self {
        Self::with_files(&[("site", site)])
    }

    fn with_files(files: &[(&str, &str)]) -> Self {
        let (shop, php, folder) = (shop(), PhpFpm::start(), Nginx::config_folder());
        let here = folder.path().canonicalize().unwrap();
        fs::create_dir(here.join("conf.d")).unwrap();
        let nginx = Nginx::start(folder, |port| {
            for (name, text) in files {
                let text = text.replace("LISTEN", &format!("127.0.0.1:{port}"));
                let text = text.replace(" PHP", &format!(" {}", php.address()));
                let text = text.replace(" ROOT", &format!(" {}", shop.root().display()));
                fs::create_dir_all(here.join(name).parent().unwrap()).unwrap();
                fs::write(here.join(name), text).unwrap();
            }
            "include conf.d/*.conf; include site;".into()
        });
        Self {
            operator: Operator::new(),
            nginx,
            php,
            shop,
            folder: here,
        }
    }

    #[track_caller]
    fn succeed(&self, name: &str, flags: &[&str]) -> String {
        self.operator.succeed(name, self.shop.root(), flags)
    }

    #[track_caller]
    fn fail(&self, name: &str, flags: &[&str], cause: &str) -> String {
        self.operator.fail(name, self.shop.root(), flags, cause)
    }

    /// Enables the shop, runs `checks`, and sees that `disable` leaves no trace.
    #[track_caller]
    fn while_enabled(&self, flags: &[&str], checks: impl FnOnce()) {
        let before = self.files();
        self.succeed("enable", flags);
        checks();
        self.succeed("disable", &[]);
        assert_eq!(self.files(), before);
        assert!(!is_portico(self, "127.0.0.1"));
        self.operator.assert_nothing_is_left();
    }

    fn files(&self) -> BTreeMap<PathBuf, String> {
        let entries = walkdir::WalkDir::new(&self.folder).into_iter().flatten();
        let paths = entries.map(walkdir::DirEntry::into_path);
        let config = paths
            .filter(|path| !path.ends_with("pid") && !path.to_string_lossy().contains("_temp"));
        let text = |path: &Path| {
            fs::read(path)
                .unwrap_or_default()
                .escape_ascii()
                .to_string()
        };
        config.map(|path| (path.clone(), text(&path))).collect()
    }

    /// Edits a file as its operator would, and reloads.
    fn edit(&self, name: &str, old: &str, new: &str) {
        let text = fs::read_to_string(self.folder.join(name)).unwrap();
        assert!(text.contains(old), "no {old} in:\n{text}");
        fs::write(self.folder.join(name), text.replace(old, new)).unwrap();
        self.reload();
    }

    fn reload(&self) {
        let ended = || self.nginx.process.log().matches("exited with code").count();
        let before = ended();
        self.nginx.process.signal(Signal::SIGHUP);
        wait_until("nginx reloads", || ended() > before);
    }
}

impl Deref for Stage {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.nginx
    }
}

fn is_portico(client: &Client, host: &str) -> bool {
    let call = client.request("GET", "/portico-probe").header("Host", host);
    let call = call
        .header("X-Portico-Probe", "1")
        .header(PASSWORD.0, PASSWORD.1);
    call.send().header("X-Portico").is_some()
}

fn is_from(php: &PhpFpm, reply: &crate::support::http::Reply) -> bool {
    reply.header("X-Pool") == Some(&php.process.pid().to_string())
}
