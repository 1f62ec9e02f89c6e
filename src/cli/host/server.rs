//! A running web server: where its config is, and how it is made to read that again.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use nix::sys::signal::Signal;
use nix::unistd::geteuid;

use super::process::{Process, run, wait_until};
use super::site::{Site, is_same_file};
use super::tree::{Config, Filter};
use super::{apache, caddy, nginx};
use crate::error::{Error, Result};

const RELOAD_TIMEOUT: Duration = Duration::from_secs(60);

/// Apache does not show when an old worker takes no more requests. An idle one ends sooner.
const OLD_WORKERS_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Nginx,
    Apache,
    Caddy,
}

#[derive(Clone)]
pub(crate) struct Server {
    pub(crate) kind: Kind,
    pub(crate) master: Process,
    /// The main config file.
    pub(crate) file: PathBuf,
    program: PathBuf,
    flags: Flags,
    /// Apache's `ServerRoot`, until the config names another.
    base: PathBuf,
}

/// The flags with a value that a server was started with.
#[derive(Clone)]
struct Flags(Vec<(String, String)>);

impl Server {
    /// All of them, or the one whose main config is `named`.
    pub(crate) fn running(named: Option<&Path>) -> Vec<Self> {
        let all = Process::all();
        // We run a server's program, so it must not be one that another user chose.
        let is_trusted = |process: &&Process| [0, geteuid().as_raw()].contains(&process.user);
        let is_master = |process: &&Process| {
            let parent = all.iter().find(|other| other.id == process.parent);
            parent.is_none_or(|parent| parent.arguments != process.arguments)
        };
        let masters = all.iter().filter(is_trusted).filter(is_master);
        (masters.filter_map(Self::of))
            .filter(|server| named.is_none_or(|file| is_same_file(file, &server.file)))
            .collect()
    }

    fn of(master: &Process) -> Option<Self> {
        let title = master.title();
        let of_nginx = title.strip_prefix("nginx: master process ");
        let line = of_nginx.unwrap_or(&title);
        let named = Path::new(line.split(' ').next()?);
        let kind = match named.file_name()?.to_str()? {
            _ if of_nginx.is_some() => Kind::Nginx,
            "apache2" | "httpd" | "httpd-prefork" | "httpd-event" => Kind::Apache,
            "caddy" if line.contains(" run") => Kind::Caddy,
            _ => return None,
        };
        let flags = Flags::parse(line, kind);
        if flags.0.iter().any(|(name, _)| name == "-t") {
            return None;
        }
        let in_sbin = || Path::new("/usr/sbin").join(named);
        let program = master.program().unwrap_or_else(in_sbin);
        let built_in = |before: &str, end: char| {
            let about = run(Command::new(&program).arg("-V").envs(master.environment()));
            let about = about.unwrap_or_else(|error| error.to_string());
            Some(about.split_once(before)?.1.split(end).next()?.to_owned())
        };
        let here = master.folder();
        let (base, file) = match kind {
            Kind::Nginx => {
                let prefix = flags.get("-p").or_else(|| built_in("--prefix=", ' '));
                let file = flags.get("-c").or_else(|| built_in("--conf-path=", ' '));
                (
                    here.join(prefix.as_deref().unwrap_or("/usr/local/nginx")),
                    file.unwrap_or_else(|| "conf/nginx.conf".into()),
                )
            }
            Kind::Apache => (
                here.join(flags.get("-d").or_else(|| built_in("HTTPD_ROOT=\"", '"'))?),
                (flags.get("-f")).or_else(|| built_in("SERVER_CONFIG_FILE=\"", '"'))?,
            ),
            Kind::Caddy => (here, flags.get("--config").unwrap_or("Caddyfile".into())),
        };
        let file = PathBuf::from_iter(base.join(file).components());
        master.sees(&file).then(|| Self {
            kind,
            master: master.clone(),
            file,
            program,
            flags,
            base,
        })
    }

    /// The folder of the main config file.
    pub(crate) fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(&self.base)
    }

    pub(crate) fn read(&self, filter: Filter) -> Result<Config> {
        match self.kind {
            Kind::Nginx => nginx::read(&self.file, self.folder(), filter),
            Kind::Caddy => caddy::read(&self.file, filter),
            Kind::Apache => {
                let defined = self.flags.0.iter().filter(|(name, _)| name == "-D");
                let start = apache::Start {
                    server_root: self.base.clone(),
                    defined: defined.map(|(_, name)| name.clone()).collect(),
                    variables: self.master.environment().into_iter().collect(),
                    built_in_modules: run(Command::new(&self.program).arg("-l"))?,
                };
                apache::read(&self.file, start, filter)
            }
        }
    }

    pub(super) fn sites(&self, config: &Config, root: &Path) -> Vec<Site> {
        match self.kind {
            Kind::Nginx => {
                Vec::from_iter(nginx::blocks(config, root).into_iter().map(|it| it.site))
            }
            Kind::Apache => {
                Vec::from_iter(apache::hosts(config, root).into_iter().map(|it| it.site))
            }
            Kind::Caddy => {
                Vec::from_iter(caddy::blocks(config, root).into_iter().map(|it| it.site))
            }
        }
    }

    /// The user and the group that connect to PHP.
    pub(crate) fn account(&self) -> (u32, u32) {
        let workers = self.workers().into_iter().max_by_key(|it| it.user);
        let worker = workers.as_ref().unwrap_or(&self.master);
        (worker.user, worker.group)
    }

    /// Fails if the server would refuse its config as it now stands.
    pub(crate) fn test(&self) -> Result<()> {
        if self.kind == Kind::Caddy {
            return Ok(());
        }
        let mut command = Command::new(&self.program);
        command.arg("-t").current_dir(self.master.folder());
        if self.kind == Kind::Apache {
            command.envs(self.master.environment());
        }
        for (name, value) in &self.flags.0 {
            if ["-c", "-p", "-g", "-e", "-d", "-f", "-D", "-C"].contains(&name.as_str()) {
                command.args([name, value]);
            }
        }
        run(&mut command).map(drop)
    }

    /// Returns when new requests meet the config as it now stands. No request is cut short.
    /// Caddy is left to its operator, as its config is.
    pub(crate) fn reload(&self) -> Result<()> {
        let signal = match self.kind {
            Kind::Nginx => Signal::SIGHUP,
            Kind::Apache => Signal::SIGUSR1,
            Kind::Caddy => return Ok(()),
        };
        self.test()?;
        let earlier = Vec::from_iter(self.workers().iter().map(|worker| worker.id));
        let is_old = |worker: &Process| earlier.contains(&worker.id);
        self.master.signal(signal)?;
        if !wait_until(RELOAD_TIMEOUT, || !self.workers().iter().all(is_old)) {
            return Err(Error::new(format!("{self} did not reload: see its log")));
        }
        let timeout = match self.kind {
            Kind::Nginx => RELOAD_TIMEOUT,
            _ => OLD_WORKERS_TIMEOUT,
        };
        wait_until(timeout, || !self.workers().iter().any(is_old));
        Ok(())
    }

    /// The processes that take new requests.
    fn workers(&self) -> Vec<Process> {
        let mut children = self.master.children();
        children.retain(|child| match self.kind {
            Kind::Nginx => child.title() == "nginx: worker process",
            _ => child.arguments == self.master.arguments,
        });
        children
    }
}

impl Flags {
    /// nginx leaves its command line as one text, so a value ends where the next flag begins.
    fn parse(line: &str, kind: Kind) -> Self {
        let split = |flag: &str| {
            let at = match kind {
                Kind::Caddy => flag.find([' ', '=']).unwrap_or(flag.len()),
                _ => flag.chars().next().map_or(0, char::len_utf8),
            };
            let value = flag[at..].trim_matches([' ', '=']);
            (format!("-{}", &flag[..at]), value.to_owned())
        };
        Self(line.split(" -").skip(1).map(split).collect())
    }

    fn get(&self, name: &str) -> Option<String> {
        let last = self.0.iter().rfind(|(other, _)| other == name);
        last.map(|(_, value)| value.clone())
    }
}

impl fmt::Display for Server {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.kind {
            Kind::Nginx => "nginx",
            Kind::Apache => "Apache",
            Kind::Caddy => "Caddy",
        };
        write!(formatter, "{name} ({})", self.file.display())
    }
}
