//! A private PHP-FPM, which runs the scripts that a test writes into its shop and can be made to fail.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use nix::sys::signal::Signal;
use tempfile::TempDir;

use super::process::{Process, installed, open_folder};

/// The value of the setting `php` for the installed php-cgi.
pub fn php_cgi() -> String {
    format!("cgi:{}", installed("php-cgi").display())
}

/// Four workers on a Unix socket, with an empty `php.ini` and so with no optional extension.
pub struct PhpFpm {
    pub process: Process,
    folder: TempDir,
}

impl PhpFpm {
    pub fn start() -> Self {
        let folder = open_folder();
        let config = format!(
            "[global]\nerror_log = /dev/stderr\n[shop]\nlisten = {}/socket\nlisten.mode = 0666\n\
             pm = static\npm.max_children = 4\ncatch_workers_output = yes\n\
             php_value[upload_max_filesize] = 8M\n",
            folder.path().display()
        );
        fs::write(folder.path().join("config"), config).unwrap();
        fs::write(folder.path().join("php.ini"), "").unwrap();
        let process = launch(&folder);
        Self { process, folder }
    }

    pub fn socket(&self) -> PathBuf {
        self.folder.path().join("socket")
    }

    /// The value of the setting `php`.
    pub fn address(&self) -> String {
        format!("unix:{}", self.socket().display())
    }

    /// Kills it, also in the middle of a request.
    pub fn stop(&mut self) {
        self.process.kill();
        // The workers hold the socket open for a moment longer than their master.
        fs::remove_file(self.socket()).ok();
    }

    pub fn restart(&mut self) {
        self.stop();
        self.process = launch(&self.folder);
    }

    /// Starts it anew with this `php.ini`.
    pub fn restart_with_ini(&mut self, settings: &str) {
        fs::write(self.folder.path().join("php.ini"), settings).unwrap();
        self.restart();
    }

    /// Starts it anew with workers of this user and group. Only root can do that.
    pub fn restart_as(&mut self, id: u32) {
        let config = self.folder.path().join("config");
        let text = fs::read_to_string(&config).unwrap();
        fs::write(config, format!("{text}user = {id}\ngroup = {id}\n")).unwrap();
        self.restart();
    }

    /// Freezes it: connections are accepted and never answered.
    pub fn hang(&self) {
        self.process.signal_all(Signal::SIGSTOP);
    }

    pub fn resume(&self) {
        self.process.signal_all(Signal::SIGCONT);
    }
}

fn launch(folder: &TempDir) -> Process {
    let mut command = Command::new(installed("php-fpm"));
    command.arg("-c").arg(folder.path().join("php.ini"));
    command.env("PHP_INI_SCAN_DIR", "");
    command.args(["--nodaemonize", "--allow-to-run-as-root", "-y"]);
    let mut process = Process::spawn(command.arg(folder.path().join("config")));
    process.announced("ready to handle connections");
    process
}
