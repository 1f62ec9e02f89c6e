//! PHP-FPM with the machine's extensions and an opcache.

use std::fs;
use std::path::{Path, PathBuf};

use nix::unistd::User;

use crate::measure::cores;
use crate::shop::Shop;
use crate::support::process::Process;

pub struct Fpm {
    pub socket: PathBuf,
    log: PathBuf,
    process: Process,
}

impl Fpm {
    /// Listens on `php.sock` in `folder`. Only root can name a `user`.
    pub fn start(shop: &Shop, folder: &Path, user: Option<&User>) -> Self {
        let [socket, log, file] = ["php.sock", "php.log", "fpm.conf"].map(|name| folder.join(name));
        let user = user.map(|user| format!("user = {}\ngroup = {}", user.uid, user.gid));
        let config = format!(
            "[global]\nerror_log = /dev/stderr\n[shop]\nlisten = {}\nlisten.mode = 0666\n\
             access.log = {}\naccess.format = %s\nclear_env = no\n\
             pm = static\npm.max_children = {}\n{}\n",
            socket.display(),
            log.display(),
            2 * cores(),
            user.unwrap_or_default()
        );
        fs::write(&file, config).unwrap();
        let mut command = shop.php("php-fpm");
        command.args(["--nodaemonize", "--allow-to-run-as-root", "-y"]);
        let mut process = Process::spawn(command.arg(file));
        process.announced("ready to handle connections");
        Self {
            socket,
            log,
            process,
        }
    }

    pub fn stop(&mut self) {
        self.process.kill();
        // The workers hold the socket open for a moment longer than their master.
        fs::remove_file(&self.socket).unwrap();
    }

    /// How many requests have reached PHP on this socket.
    pub fn requests(&self) -> u64 {
        fs::read_to_string(&self.log).unwrap().lines().count() as u64
    }
}
