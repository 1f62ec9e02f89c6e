//! The built programs, run as CGI, as a daemon, or as the operator's command.

use std::ffi::OsStr;
use std::io::{Seek, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use nix::sys::signal::Signal;
use tempfile::TempDir;

use super::fastcgi::{Connection, Vars};
use super::http::{Client, Reply};
use super::process::{Process, open_folder};

/// `index`, `static`, `media`, `portico`, or `examples/NAME`.
pub fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_BIN_EXE_portico")).with_file_name(name)
}

/// A built program, with an empty environment.
pub fn command(name: &str) -> Command {
    let mut command = Command::new(path(name));
    command.env_clear();
    command
}

/// Starts `portico` with the arguments of `serve` or `demo`, on a free port.
pub fn serve(command: &mut Command) -> (Process, Client) {
    let mut process = Process::spawn(command.args(["--listen", "127.0.0.1:0"]));
    let rest = process.announced("http://127.0.0.1:");
    let port = rest.split(|c: char| !c.is_ascii_digit()).next().unwrap();
    let port = port.parse().unwrap();
    (process, Client { port })
}

/// A request as nginx describes it under Magento's rules.
#[derive(Clone)]
pub struct Visit {
    pub vars: Vars,
    body: Vec<u8>,
}

impl Visit {
    /// A GET of `http://shop.test` + `uri`, on the shop in `root`.
    pub fn new(root: &Path, uri: &str) -> Self {
        let (path, query) = uri.split_once('?').unwrap_or((uri, ""));
        let resource = path.strip_prefix("/static/").map(|rest| {
            let unversioned = rest
                .strip_prefix("version")
                .and_then(|rest| rest.split_once('/'));
            format!("resource={}", unversioned.map_or(rest, |(_, rest)| rest))
        });
        let script = match path {
            _ if resource.is_some() => "/static.php",
            _ if path.starts_with("/media/") => "/get.php",
            _ if path.ends_with(".php") => path,
            _ => "/index.php",
        };
        let public = root.join("pub").display().to_string();
        let vars = [
            ("GATEWAY_INTERFACE", "CGI/1.1"),
            ("SERVER_PROTOCOL", "HTTP/1.1"),
            ("REQUEST_METHOD", "GET"),
            ("REQUEST_URI", uri),
            ("QUERY_STRING", resource.as_deref().unwrap_or(query)),
            ("DOCUMENT_ROOT", &public),
            ("SCRIPT_NAME", script),
            ("SCRIPT_FILENAME", &format!("{public}{script}")),
            ("REMOTE_ADDR", "127.0.0.1"),
            ("SERVER_NAME", "shop.test"),
            ("SERVER_PORT", "80"),
            ("HTTP_HOST", "shop.test"),
        ];
        Self {
            vars: vars.map(|(name, value)| (name.into(), value.into())).into(),
            body: Vec::new(),
        }
    }

    /// Sets a server variable. Under CGI that is the environment, so `PORTICO_…` works too.
    pub fn var(self, name: &str, value: impl AsRef<[u8]>) -> Self {
        let mut visit = self.without(name);
        visit.vars.push((name.into(), value.as_ref().into()));
        visit
    }

    pub fn without(mut self, name: &str) -> Self {
        self.vars.retain(|(other, _)| other != name);
        self
    }

    pub fn header(self, name: &str, value: impl AsRef<[u8]>) -> Self {
        let name = name.to_uppercase().replace('-', "_");
        self.var(&format!("HTTP_{name}"), value)
    }

    pub fn method(self, method: &str) -> Self {
        self.var("REQUEST_METHOD", method)
    }

    pub fn post(mut self, content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        self.body = body.into();
        let length = self.body.len().to_string();
        let visit = self.method("POST").var("CONTENT_TYPE", content_type);
        visit.var("CONTENT_LENGTH", length)
    }

    /// The command that answers this request as CGI, for a test that runs it in its own way.
    pub fn cgi_command(&self, program: &str) -> Command {
        let mut input = tempfile::tempfile().unwrap();
        input.write_all(&self.body).unwrap();
        input.rewind().unwrap();
        let mut command = command(program);
        for (name, value) in &self.vars {
            command.env(name, OsStr::from_bytes(value));
        }
        command.stdin(input);
        command
    }

    pub fn cgi(&self, program: &str) -> Reply {
        let output = self.cgi_command(program).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(!output.stdout.is_empty(), "{}:\n{stderr}", output.status);
        let reply = Reply::from_cgi(&output.stdout, output.status.code().unwrap());
        Reply { stderr, ..reply }
    }

    /// Asks a daemon, or PHP-FPM, on this socket.
    pub fn fastcgi(&self, socket: &Path) -> Reply {
        let mut connection = Connection::open(socket);
        connection.start(&self.vars, &self.body);
        connection.reply().unwrap()
    }
}

/// An entry point started with `--listen`.
pub struct Daemon {
    pub process: Process,
    pub socket: PathBuf,
    command: Command,
    _folder: Option<TempDir>,
}

impl Daemon {
    pub fn start(program: &str, env: &[(&str, &str)]) -> Self {
        let mut command = command(program);
        command.envs(env.iter().copied());
        Self::from_command(command)
    }

    /// Adds `--listen` to a command that a test has prepared.
    pub fn from_command(command: Command) -> Self {
        let folder = open_folder();
        let mut daemon = Self::on_socket(command, folder.path().join("socket"));
        daemon._folder = Some(folder);
        daemon
    }

    pub fn on_socket(mut command: Command, socket: PathBuf) -> Self {
        command.arg(format!("--listen=unix:{}", socket.display()));
        Self {
            process: launch(&mut command),
            socket,
            command,
            _folder: None,
        }
    }

    pub fn send(&self, visit: &Visit) -> Reply {
        visit.fastcgi(&self.socket)
    }

    /// Sends SIGTERM and waits for a clean end.
    pub fn stop(&mut self) {
        self.process.signal(Signal::SIGTERM);
        assert!(self.process.wait().success());
    }

    /// Kills the daemon if it runs, and starts it on the same socket.
    pub fn restart(&mut self) {
        self.process.kill();
        self.process = launch(&mut self.command);
    }
}

fn launch(command: &mut Command) -> Process {
    let mut process = Process::spawn(command);
    process.announced("listening on ");
    // Else a quick test finds the shop too new to be kept, and a slow one does not.
    super::shop::settle();
    process
}
