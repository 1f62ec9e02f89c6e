//! A connected socket, Unix or TCP, on which nothing waits for longer than its timeout.

use std::io::{self, IoSlice, Read};
use std::net::{TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Weak;
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::socket::{self, AddressFamily, MsgFlags, SockFlag, SockType, UnixAddr, sockopt};

use super::address::Address;
use crate::http::Caller;

pub(super) struct Socket {
    fd: OwnedFd,
    timeout: Duration,
    /// While this is waiting, the timeout starts again.
    caller: Weak<Caller>,
}

impl Socket {
    pub(super) fn new(fd: impl Into<OwnedFd>, timeout: Duration) -> Self {
        let (fd, caller) = (fd.into(), Weak::new());
        Self {
            fd,
            timeout,
            caller,
        }
    }

    /// The same socket, which never gives up before the web server does.
    pub(super) fn outlasting(self, caller: Weak<Caller>) -> Self {
        Self { caller, ..self }
    }

    pub(super) fn connect(address: &Address, timeout: Duration) -> io::Result<Self> {
        match address {
            Address::Unix(path) => Ok(Self::new(connect_unix(path, timeout)?, timeout)),
            Address::Tcp(host) => Ok(Self::new(connect_tcp(host, timeout)?, timeout)),
        }
    }

    /// Reads what has arrived, or fails with `WouldBlock`.
    pub(super) fn read_now(&self, buffer: &mut [u8]) -> io::Result<usize> {
        let fd = self.fd.as_raw_fd();
        Ok(socket::recv(fd, buffer, MsgFlags::MSG_DONTWAIT)?)
    }

    /// Writes what fits, or fails with `WouldBlock`.
    pub(super) fn write_now(&self, pieces: &[IoSlice<'_>]) -> io::Result<usize> {
        let (fd, flags) = (
            self.fd.as_raw_fd(),
            MsgFlags::MSG_DONTWAIT | MsgFlags::MSG_NOSIGNAL,
        );
        Ok(socket::sendmsg::<()>(fd, pieces, &[], flags, None)?)
    }

    /// Waits until one of `events` happens, or the other side leaves. It may return sooner.
    pub(super) fn wait_for(&self, events: PollFlags) -> io::Result<()> {
        let timeout = PollTimeout::try_from(self.timeout).unwrap_or(PollTimeout::MAX);
        let is_awaited = || {
            self.caller
                .upgrade()
                .is_some_and(|caller| caller.is_waiting())
        };
        match poll(&mut [PollFd::new(self.fd.as_fd(), events)], timeout) {
            Ok(0) if !is_awaited() => Err(timed_out(self.timeout)),
            Ok(_) | Err(Errno::EINTR) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// Whether one of `events` has happened already.
    pub(super) fn is_ready_for(&self, events: PollFlags) -> bool {
        poll(
            &mut [PollFd::new(self.fd.as_fd(), events)],
            PollTimeout::ZERO,
        ) == Ok(1)
    }

    /// Lets the other side read to the end, while this side can still read.
    pub(super) fn finish_writing(&self) {
        // This fails only when the other side has gone, which the next read reports.
        socket::shutdown(self.fd.as_raw_fd(), socket::Shutdown::Write).ok();
    }
}

impl Read for &Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match unless_blocked(self.read_now(buffer))? {
                Some(count) => return Ok(count),
                None => self.wait_for(PollFlags::POLLIN)?,
            }
        }
    }
}

impl AsFd for Socket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }
}

/// `None` in place of `WouldBlock`.
pub(super) fn unless_blocked<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
        other => other.map(Some),
    }
}

pub(super) fn is_listening(fd: impl AsFd) -> bool {
    socket::getsockopt(&fd, sockopt::AcceptConn) == Ok(true)
}

fn timed_out(timeout: Duration) -> io::Error {
    let message = format!(
        "nothing came within the limit of {} s",
        timeout.as_secs_f64()
    );
    io::Error::new(io::ErrorKind::TimedOut, message)
}

/// The standard library would wait for ever on a server whose queue is full.
fn connect_unix(path: &Path, timeout: Duration) -> io::Result<UnixStream> {
    let flags = SockFlag::SOCK_CLOEXEC;
    let fd = socket::socket(AddressFamily::Unix, SockType::Stream, flags, None)?;
    let stream = UnixStream::from(fd);
    stream.set_write_timeout(Some(timeout))?;
    match socket::connect(stream.as_raw_fd(), &UnixAddr::new(path)?) {
        Ok(()) => Ok(stream),
        Err(Errno::EAGAIN) => Err(timed_out(timeout)),
        Err(error) => Err(error.into()),
    }
}

fn connect_tcp(host: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut failure = io::Error::other("the host has no address");
    for address in host.to_socket_addrs()? {
        match TcpStream::connect_timeout(&address, timeout) {
            Ok(stream) => return stream.set_nodelay(true).map(|()| stream),
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn a_wait_for_php_ends_only_after_the_web_server_has_left() {
        let [(ours, _php), (connection, web_server)] =
            [(); 2].map(|()| UnixStream::pair().unwrap());
        let caller = Arc::new(Caller::new(Arc::new(connection), false));
        let socket =
            Socket::new(ours, Duration::from_millis(1)).outlasting(Arc::downgrade(&caller));
        assert!(socket.wait_for(PollFlags::POLLIN).is_ok());
        drop(web_server);
        let error = (&socket).read(&mut [0]).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::TimedOut);
    }
}
