//! A private MariaDB server on a Unix socket and a loopback port, which can be made to fail.

use std::fs::{self, File};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use mysql::prelude::Queryable;
use mysql::{Conn, OptsBuilder};
use nix::sys::signal::{Signal, kill};
use nix::sys::wait::{WaitPidFlag, waitpid};
use nix::unistd::{Pid, geteuid};
use tempfile::TempDir;

/// As small as the server can be made, so that it is copied and started quickly.
const SMALL: &[&str] = &[
    "--innodb-buffer-pool-size=8M",
    "--innodb-log-file-size=4M",
    "--innodb-data-file-path=ibdata1:4M:autoextend",
    "--innodb-flush-method=nosync",
    "--innodb-use-native-aio=0",
    "--skip-name-resolve",
];

/// A running server with an empty database. Dropping it stops the server and deletes its files.
pub struct MariaDb {
    folder: TempDir,
    port: u16,
    tls: bool,
    server: Option<Child>,
}

impl MariaDb {
    pub const DATABASE: &str = "shop";
    pub const USER: &str = "shop";
    pub const PASSWORD: &str = "p@ss w:rd/#";

    pub fn start() -> Self {
        Self::create(false)
    }

    /// A server that lets [`Self::USER`] in only over TLS, with a certificate for `127.0.0.1`.
    pub fn start_with_tls() -> Self {
        Self::create(true)
    }

    fn create(tls: bool) -> Self {
        let folder = tempfile::tempdir().unwrap();
        run(Command::new("cp")
            .arg("-r")
            .arg(template())
            .arg(folder.path().join("data")));
        if tls {
            make_certificates(folder.path());
        }
        let mut db = Self {
            folder,
            port: 0,
            tls,
            server: None,
        };
        // Another test may take the port between our asking for it and the server's start.
        let started = (0..5).any(|_| {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            db.port = listener.local_addr().unwrap().port();
            drop(listener);
            db.launch()
        });
        assert!(started, "MariaDB did not start:\n{}", db.log());
        let (name, user, password) = (Self::DATABASE, Self::USER, Self::PASSWORD);
        let requirement = if tls { "SSL" } else { "NONE" };
        let setup = format!(
            "CREATE DATABASE {name} CHARACTER SET utf8mb4 COLLATE utf8mb4_general_ci;
             GRANT ALL ON *.* TO {user}@'%' IDENTIFIED BY '{password}' REQUIRE {requirement}"
        );
        db.root().unwrap().query_drop(setup).unwrap();
        db
    }

    /// `127.0.0.1:PORT`, as `host` in `env.php` takes it.
    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    pub fn socket(&self) -> PathBuf {
        self.folder.path().join("socket")
    }

    /// The authority that signed the certificate of a server with TLS.
    pub fn ca(&self) -> PathBuf {
        self.folder.path().join("ca.pem")
    }

    /// An entry for `db/connection` in `env.php`, by TCP.
    pub fn connection_php(&self) -> String {
        self.connection_php_at(&self.address())
    }

    /// The same with another `host`, such as the socket.
    pub fn connection_php_at(&self, host: &str) -> String {
        let (name, user, password) = (Self::DATABASE, Self::USER, Self::PASSWORD);
        let options = if self.tls {
            format!("PDO::MYSQL_ATTR_SSL_CA => '{}'", self.ca().display())
        } else {
            String::new()
        };
        format!(
            "['host' => '{host}', 'dbname' => '{name}', 'username' => '{user}', \
             'password' => '{password}', 'active' => '1', 'driver_options' => [{options}]]"
        )
    }

    /// A connection to [`Self::DATABASE`] that may do anything.
    pub fn connect(&self) -> Conn {
        let mut connection = self.root().unwrap();
        connection.select_db(Self::DATABASE).unwrap();
        connection
    }

    /// Runs statements separated by semicolons.
    pub fn execute(&self, sql: &str) {
        let mut connection = self.connect();
        let mut results = connection.query_iter(sql).unwrap();
        while let Some(rows) = results.iter() {
            for row in rows {
                row.unwrap();
            }
        }
    }

    /// Kills the server. Its data stays for [`Self::restart`].
    pub fn stop(&mut self) {
        if let Some(mut server) = self.server.take() {
            server.kill().ok();
            server.wait().ok();
        }
    }

    /// Stops the server if it runs, and starts it on the same socket and port.
    pub fn restart(&mut self) {
        self.stop();
        // While the server was down, a client elsewhere may have borrowed its port for a moment.
        let started = (0..20).any(|_| self.launch());
        assert!(started, "MariaDB did not restart:\n{}", self.log());
    }

    /// Freezes the server: connections are accepted and never answered.
    pub fn hang(&self) {
        kill(self.pid(), Signal::SIGSTOP).unwrap();
        waitpid(self.pid(), Some(WaitPidFlag::WUNTRACED)).unwrap();
    }

    pub fn resume(&self) {
        kill(self.pid(), Signal::SIGCONT).unwrap();
    }

    fn pid(&self) -> Pid {
        let server = self.server.as_ref().expect("the server is stopped");
        Pid::from_raw(server.id() as i32)
    }

    /// Starts the server and waits until it answers (true) or has given up (false).
    fn launch(&mut self) -> bool {
        let mut command = Command::new(program("mariadbd"));
        common_options(&mut command, &self.folder.path().join("data"))
            .arg(path_option("socket", &self.socket()))
            .arg(path_option("tmpdir", self.folder.path()))
            .args(["--bind-address=127.0.0.1", "--max-allowed-packet=64M"])
            .arg(format!("--port={}", self.port));
        if self.tls {
            let file = |name| self.folder.path().join(name);
            command.arg(path_option("ssl-cert", &file("server.pem")));
            command.arg(path_option("ssl-key", &file("server.key")));
        }
        let log = File::create(self.folder.path().join("log")).unwrap();
        let spawned = command.stdout(Stdio::null()).stderr(log).spawn();
        self.server = Some(spawned.expect("mariadbd is not installed"));
        let deadline = Instant::now() + Duration::from_secs(120);
        while self.root().is_err() {
            if self.server.as_mut().unwrap().try_wait().unwrap().is_some() {
                return false;
            }
            assert!(Instant::now() < deadline, "no answer:\n{}", self.log());
            std::thread::sleep(Duration::from_millis(25));
        }
        true
    }

    fn root(&self) -> mysql::Result<Conn> {
        let socket = self.socket().display().to_string();
        Conn::new(OptsBuilder::new().socket(Some(socket)).user(Some("root")))
    }

    fn log(&self) -> String {
        fs::read_to_string(self.folder.path().join("log")).unwrap_or_default()
    }
}

impl Drop for MariaDb {
    fn drop(&mut self) {
        self.stop();
    }
}

/// A data folder with the system tables. Making it takes seconds, so it is kept between runs.
fn template() -> PathBuf {
    let version = run(Command::new(program("mariadbd")).arg("--version"));
    let version: String = version.chars().filter(char::is_ascii_digit).collect();
    let cache = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let template = cache.join(format!("mariadb-{}-{version}", geteuid()));
    let lock = File::create(template.with_extension("lock")).unwrap();
    lock.lock().unwrap();
    if !template.exists() {
        let staged = tempfile::tempdir_in(cache).unwrap();
        let mut command = Command::new(program("mariadb-install-db"));
        run(common_options(&mut command, staged.path())
            .args(["--auth-root-authentication-method=normal", "--skip-test-db"]));
        fs::rename(staged.keep(), &template).unwrap();
    }
    template
}

fn common_options<'c>(command: &'c mut Command, data: &Path) -> &'c mut Command {
    command
        .arg("--no-defaults")
        .arg(path_option("datadir", data))
        .args(geteuid().is_root().then_some("--user=root"))
        .args(SMALL)
}

/// Writes `ca.pem`, and `server.pem` and `server.key` for `127.0.0.1`.
pub fn make_certificates(folder: &Path) {
    let certificate = |name: &str, extra: &str| {
        let arguments = format!(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \
             -subj /CN={name} -keyout {name}.key -out {name}.pem {extra}"
        );
        run(Command::new("openssl")
            .current_dir(folder)
            .args(arguments.split_whitespace()));
    };
    certificate("ca", "");
    certificate(
        "server",
        "-CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 \
         -addext basicConstraints=CA:FALSE",
    );
}

/// The server is in `/usr/sbin`, which a plain user's `PATH` often lacks.
fn program(name: &str) -> PathBuf {
    let system = Path::new("/usr/sbin").join(name);
    if system.exists() { system } else { name.into() }
}

fn path_option(name: &str, path: &Path) -> String {
    format!("--{name}={}", path.display())
}

fn run(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?} failed:\n{errors}");
    String::from_utf8_lossy(&output.stdout).into_owned()
}
