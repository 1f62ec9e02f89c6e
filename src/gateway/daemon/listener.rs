//! The listening socket: our own, or one that systemd holds for us.

use std::fs::{self, Permissions};
use std::net::{IpAddr, TcpListener, ToSocketAddrs};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd, RawFd};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::{env, fmt, io};

use nix::fcntl::{FcntlArg, FdFlag, fcntl};
use nix::sys::socket::{self, AddressFamily, Backlog, SockFlag, SockType, UnixAddr};

use crate::error::{Context, Error, Result};
use crate::gateway::address::Address;
use crate::gateway::socket::is_listening;

/// Whoever can connect can name any shop and any PHP script, so that is the owner and the group.
const SOCKET_MODE: u32 = 0o660;

/// The value of `--listen`.
#[derive(Clone)]
pub(super) enum Listen {
    On(Address),
    Inherited(RawFd),
}

impl FromStr for Listen {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let listen = match text.strip_prefix("fd:") {
            Some(number) => number
                .parse::<u16>()
                .ok()
                .map(|fd| Self::Inherited(fd.into())),
            None => text.parse().ok().map(Self::On),
        };
        listen.ok_or("write unix:PATH, HOST:PORT or fd:N")
    }
}

pub(super) struct Listener {
    socket: Kind,
    is_inherited: bool,
    /// The socket's file, if it is ours to remove.
    file: Option<PathBuf>,
}

enum Kind {
    Unix(UnixListener),
    /// With the only clients to accept, if `FCGI_WEB_SERVER_ADDRS` names any.
    Tcp(TcpListener, Option<Vec<IpAddr>>),
}

impl Listener {
    pub(super) fn open(listen: &Listen) -> Result<Self> {
        let (socket, file) = match listen {
            Listen::Inherited(fd) => (
                inherit(*fd).context(|| format!("cannot listen on fd:{fd}"))?,
                None,
            ),
            Listen::On(address) => {
                bind(address).context(|| format!("cannot listen on {address}"))?
            }
        };
        match &socket {
            Kind::Unix(listener) => listener.set_nonblocking(true)?,
            Kind::Tcp(listener, _) => listener.set_nonblocking(true)?,
        }
        let is_inherited = matches!(listen, Listen::Inherited(_));
        Ok(Self {
            socket,
            is_inherited,
            file,
        })
    }

    /// The next connection, or `WouldBlock`.
    pub(super) fn accept(&self) -> io::Result<OwnedFd> {
        match &self.socket {
            Kind::Unix(listener) => Ok(listener.accept()?.0.into()),
            Kind::Tcp(listener, allowed) => loop {
                let (stream, peer) = listener.accept()?;
                let peer = peer.ip().to_canonical();
                if allowed
                    .as_ref()
                    .is_none_or(|allowed| allowed.contains(&peer))
                {
                    stream.set_nodelay(true)?;
                    return Ok(stream.into());
                }
                log::warn!("refused {peer}, which is not in FCGI_WEB_SERVER_ADDRS");
            },
        }
    }

    /// Whether the socket and its queue outlive this process.
    pub(super) fn is_inherited(&self) -> bool {
        self.is_inherited
    }

    /// Lets no new client find the socket. Those in its queue can still be accepted.
    pub(super) fn withdraw(&mut self) {
        if let Some(file) = self.file.take() {
            fs::remove_file(file).ok();
            // Refuses those, too, that have found it and are not in the queue yet.
            socket::shutdown(self.as_fd().as_raw_fd(), socket::Shutdown::Read).ok();
        }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.withdraw();
    }
}

impl AsFd for Listener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match &self.socket {
            Kind::Unix(listener) => listener.as_fd(),
            Kind::Tcp(listener, _) => listener.as_fd(),
        }
    }
}

impl fmt::Display for Listener {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let address = match &self.socket {
            Kind::Unix(listener) => listener.local_addr().map(|address| {
                Address::Unix(address.as_pathname().unwrap_or(Path::new("")).into())
            }),
            Kind::Tcp(listener, _) => listener
                .local_addr()
                .map(|address| Address::Tcp(address.to_string())),
        };
        match address {
            Ok(address) => address.fmt(formatter),
            Err(error) => write!(formatter, "an unknown address ({error})"),
        }
    }
}

fn bind(address: &Address) -> Result<(Kind, Option<PathBuf>)> {
    match address {
        Address::Unix(path) => Ok((Kind::Unix(bind_unix(path)?), Some(path.clone()))),
        Address::Tcp(host) => {
            let addresses: Vec<_> = host.to_socket_addrs()?.collect();
            let listener = TcpListener::bind(&addresses[..])?;
            // The standard library's queue of 128 is too short for a burst.
            socket::listen(&listener, Backlog::MAXALLOWABLE)?;
            Ok((tcp(listener)?, None))
        }
    }
}

fn bind_unix(path: &Path) -> Result<UnixListener> {
    remove_if_stale(path)?;
    let flags = SockFlag::SOCK_CLOEXEC;
    let fd = socket::socket(AddressFamily::Unix, SockType::Stream, flags, None)?;
    socket::bind(fd.as_raw_fd(), &UnixAddr::new(path)?).map_err(io::Error::from)?;
    // Nobody can connect before `listen`, so the socket is never open to all.
    fs::set_permissions(path, Permissions::from_mode(SOCKET_MODE))?;
    socket::listen(&fd, Backlog::MAXALLOWABLE)?;
    Ok(fd.into())
}

/// Removes the socket that a killed daemon left, and nothing else.
fn remove_if_stale(path: &Path) -> Result<()> {
    let Ok(metadata) = fs::symlink_metadata(path) else {
        return Ok(());
    };
    if !metadata.file_type().is_socket() {
        return Err(Error::new("something that is not a socket is there"));
    }
    match UnixStream::connect(path) {
        Ok(_) => Err(Error::new("another program is listening there")),
        Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => {
            Ok(fs::remove_file(path)?)
        }
        Err(error) => Err(error.into()),
    }
}

fn inherit(fd: RawFd) -> Result<Kind> {
    // SAFETY: nothing in this process owns an inherited descriptor, so nothing closes it. If it is
    // not open at all, the only call made on it fails.
    let inherited = unsafe { BorrowedFd::borrow_raw(fd) };
    if !is_listening(inherited) {
        return Err(Error::new("it is not a listening socket"));
    }
    // php-cgi must not inherit it in turn.
    fcntl(inherited, FcntlArg::F_SETFD(FdFlag::FD_CLOEXEC))?;
    let listener = TcpListener::from(inherited.try_clone_to_owned()?);
    match listener.local_addr() {
        Ok(_) => tcp(listener),
        Err(_) => Ok(Kind::Unix(OwnedFd::from(listener).into())),
    }
}

fn tcp(listener: TcpListener) -> Result<Kind> {
    let parse = |list: String| {
        list.split(',')
            .map(|address| address.trim().parse())
            .collect()
    };
    let allowed: Option<Result<Vec<IpAddr>, _>> = env::var("FCGI_WEB_SERVER_ADDRS").ok().map(parse);
    let allowed = allowed
        .transpose()
        .context(|| "cannot read FCGI_WEB_SERVER_ADDRS")?;
    let address = listener.local_addr()?;
    if !address.ip().to_canonical().is_loopback() {
        log::warn!(
            "{address} is beyond loopback, and whoever reaches it can run the shop's PHP: \
             firewall it, and name the web servers in FCGI_WEB_SERVER_ADDRS"
        );
    }
    Ok(Kind::Tcp(listener, allowed))
}
