//! A private Redis server on a Unix socket and a loopback port, which can be made to fail.

use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;

use nix::sys::signal::Signal;
use redis::FromRedisValue;
use tempfile::TempDir;

use super::process::{Process, installed, open_folder};

/// A server that asks for [`Self::PASSWORD`] and keeps nothing on disk unless told to.
pub struct Redis {
    pub port: u16,
    process: Process,
    folder: TempDir,
}

impl Redis {
    pub const PASSWORD: &str = "p@ss:word/#";

    pub fn start() -> Self {
        let folder = open_folder();
        let pid_file = folder.path().join("pid");
        let (mut process, port) =
            Process::spawn_on_free_port(&pid_file, |port| command(&folder, port));
        process.announced("Ready to accept connections");
        Self {
            port,
            process,
            folder,
        }
    }

    pub fn socket(&self) -> PathBuf {
        self.folder.path().join("socket")
    }

    /// The items of `backend_options` in `env.php`, by TCP.
    pub fn options_php(&self, database: u8) -> String {
        let (port, password) = (self.port, Self::PASSWORD);
        format!(
            "'server' => '127.0.0.1', 'port' => '{port}', 'database' => '{database}', \
             'password' => '{password}'"
        )
    }

    pub fn query<T: FromRedisValue>(&self, database: u8, command: &[&str]) -> T {
        let client = redis::Client::open(("127.0.0.1", self.port)).unwrap();
        let mut commands = redis::pipe();
        commands.cmd("AUTH").arg(Self::PASSWORD).ignore();
        commands.cmd("SELECT").arg(database).ignore();
        commands.cmd(command[0]).arg(&command[1..]);
        let (answer,) = commands
            .query(&mut client.get_connection().unwrap())
            .unwrap();
        answer
    }

    /// Kills it, also in the middle of a command.
    pub fn stop(&mut self) {
        self.process.kill();
    }

    /// Starts it on the same port and socket, with the data of its last `SAVE`.
    pub fn restart(&mut self) {
        self.stop();
        self.process = Process::spawn(&mut command(&self.folder, self.port));
        self.process.announced("Ready to accept connections");
    }

    /// Freezes it: connections are accepted and never answered.
    pub fn hang(&self) {
        self.process.signal_all(Signal::SIGSTOP);
    }

    pub fn resume(&self) {
        self.process.signal_all(Signal::SIGCONT);
    }

    /// Also listens with TLS. Returns that port, and the authority that signed its certificate.
    pub fn add_tls_port(&self) -> (u16, PathBuf) {
        super::mariadb::make_certificates(self.folder.path());
        let port = TcpListener::bind("127.0.0.1:0")
            .unwrap()
            .local_addr()
            .unwrap()
            .port();
        let command = format!(
            "CONFIG SET tls-cert-file server.pem tls-key-file server.key tls-auth-clients no \
             tls-port {port}"
        );
        let () = self.query(0, &Vec::from_iter(command.split(' ')));
        (port, self.folder.path().join("ca.pem"))
    }

    /// A sentinel that knows this server as `master`, and its port.
    pub fn sentinel(&self, master: &str) -> (Process, u16) {
        let [config, pid_file] = ["sentinel", "sentinel.pid"].map(|n| self.folder.path().join(n));
        Process::spawn_on_free_port(&pid_file, |port| {
            let (own, password, pid_file) = (self.port, Self::PASSWORD, pid_file.display());
            let text = format!(
                "bind 127.0.0.1\nport {port}\npidfile {pid_file}\nrequirepass {password}\n\
                 sentinel monitor {master} 127.0.0.1 {own} 1\n"
            );
            std::fs::write(&config, text).unwrap();
            let mut command = Command::new(installed("redis-server"));
            command.arg(&config).arg("--sentinel");
            command
        })
    }
}

fn command(folder: &TempDir, port: u16) -> Command {
    let mut command = Command::new(installed("redis-server"));
    command.current_dir(folder);
    command.args(["--bind", "127.0.0.1", "--port", &port.to_string()]);
    command.args(["--save", "", "--pidfile", "pid", "--unixsocket", "socket"]);
    command.args(["--requirepass", Redis::PASSWORD]);
    command
}
