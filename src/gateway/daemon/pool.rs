//! The workers, and the connections that wait between their turns.

use std::io;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use nix::errno::Errno;
use nix::sys::epoll::{Epoll, EpollCreateFlags, EpollEvent, EpollFlags};
use rustc_hash::FxHashMap;

use super::backlog::Backlog;
use super::connection::{Connection, Need};
use super::listener::Listener;
use super::service::Service;
use crate::gateway::gauge::{Gauge, GaugeGuard};
use crate::gateway::socket::{Socket, unless_blocked};
use crate::gateway::{STACK_SIZE, log_broken};
use crate::sync::lock;

/// The listener's token in epoll. A connection's is its descriptor.
const LISTENER: u64 = u64::MAX;

/// A worker that has had nothing to do for so many milliseconds ends, unless it is the last.
const RETIRE_AFTER: u16 = 10_000;

/// When connections are scarce or the daemon stops, how long a client has to send its request.
const GRACE: Duration = Duration::from_millis(500);

pub(super) struct Pool {
    pub(super) service: Service,
    pub(super) workers: Gauge,
    idle_workers: AtomicUsize,
    epoll: Epoll,
    listener: Mutex<Option<Listener>>,
    /// Set when accepting had to pause, for want of descriptors.
    is_full: AtomicBool,
    parked: Mutex<FxHashMap<u64, (Connection, Need)>>,
    backlog: Backlog,
}

impl Pool {
    pub(super) fn start(listener: Listener, service: Service) -> io::Result<Arc<Self>> {
        let epoll = Epoll::new(EpollCreateFlags::EPOLL_CLOEXEC)?;
        epoll.add(&listener, once(Need::Input, LISTENER))?;
        let pool = Arc::new(Self {
            service,
            workers: Gauge::default(),
            idle_workers: AtomicUsize::new(0),
            epoll,
            listener: Mutex::new(Some(listener)),
            is_full: AtomicBool::new(false),
            parked: Mutex::default(),
            backlog: Backlog::default(),
        });
        pool.add_worker()?;
        Ok(pool)
    }

    /// Closes connections that have waited too long, and resumes accepting after a pause.
    pub(super) fn tidy(&self) {
        let (was_full, timeout) = (
            self.is_full.swap(false, SeqCst),
            self.service.limits.timeout,
        );
        let is_closing = self.service.is_closing();
        lock(&self.parked).retain(|_, (connection, need)| {
            let is_spare =
                (was_full && !connection.is_answering()) || (is_closing && connection.is_idle());
            let waited = connection.waiting_since.elapsed();
            // One that is ready waits for a worker, and not for its client.
            if waited <= if is_spare { GRACE } else { timeout }
                || connection.socket.is_ready_for(need.events())
            {
                return true;
            }
            if waited > timeout && !connection.is_idle() {
                log::warn!("a client stalled for longer than the limit of {timeout:?}");
            }
            false
        });
        if let Some(listener) = lock(&self.listener).as_ref().filter(|_| was_full) {
            self.listen_again(listener);
        }
    }

    /// Takes the next step towards stopping, and says whether that was the last.
    pub(super) fn continue_to_stop(&self) -> bool {
        // The successor on an inherited socket starts only when we have ended. So for as long as a
        // slow request keeps us here anyway, new ones are served and do not queue behind it.
        let is_held_up = self.service.has_early_requests();
        let listener =
            lock(&self.listener).take_if(|listener| !(listener.is_inherited() && is_held_up));
        if let Some(listener) = listener {
            self.close(listener);
        }
        self.tidy();
        self.service.is_closing() && self.service.connections.count() == 0
    }

    fn close(&self, mut listener: Listener) {
        self.epoll.delete(&listener).ok();
        if !listener.is_inherited() {
            listener.withdraw();
            while let Ok(fd) = listener.accept() {
                self.park(self.connection(fd), Need::Input);
            }
        }
        self.service.close();
    }

    fn add_worker(self: &Arc<Self>) -> io::Result<()> {
        let (pool, counted) = (Arc::clone(self), self.workers.enter());
        if self.workers.count() > self.service.limits.workers {
            return Ok(());
        }
        self.idle_workers.fetch_add(1, SeqCst);
        let thread = std::thread::Builder::new().stack_size(STACK_SIZE);
        let started = thread.spawn(move || pool.work(counted));
        if started.is_err() {
            self.idle_workers.fetch_sub(1, SeqCst);
        }
        started.map(drop)
    }

    fn work(self: &Arc<Self>, _counted: GaugeGuard) {
        let mut events = [EpollEvent::empty()];
        loop {
            if self.epoll.wait(&mut events, RETIRE_AFTER) != Ok(1) {
                match self.retires() {
                    true => return,
                    false => continue,
                }
            }
            // The handler may block, so someone must be left to hear the next request.
            if self.idle_workers.fetch_sub(1, SeqCst) == 1
                && let Err(error) = self.add_worker()
            {
                log::warn!("cannot start another worker: {error}");
            }
            let connection = match events[0].data() {
                LISTENER => self.accept(),
                token => self.unpark(token),
            };
            if let Some(connection) = connection {
                self.serve(connection);
            }
            self.idle_workers.fetch_add(1, SeqCst);
        }
    }

    /// Whether an idle worker may end, which the last may not. It is then no longer counted as idle.
    fn retires(&self) -> bool {
        let others = |idle: usize| (idle > 1).then(|| idle - 1);
        self.idle_workers.try_update(SeqCst, SeqCst, others).is_ok()
    }

    fn serve(&self, mut connection: Connection) {
        match catch_unwind(AssertUnwindSafe(|| connection.advance(&self.service))) {
            Ok(Ok(Some(need))) => self.park(connection, need),
            Ok(Err(error)) => log_broken(&error),
            // The panic hook has logged it.
            Ok(Ok(None)) | Err(_) => {}
        }
    }

    fn accept(&self) -> Option<Connection> {
        let listener = lock(&self.listener);
        let listener = listener.as_ref()?;
        let limit = self.service.limits.connections;
        let accepted = if self.service.connections.count() < limit {
            unless_blocked(listener.accept())
        } else {
            Err(io::Error::other(format!(
                "the limit of {limit} open connections is reached"
            )))
        };
        match accepted {
            Ok(fd) => {
                self.listen_again(listener);
                fd.map(|fd| self.connection(fd))
            }
            Err(error) => {
                log::warn!("new connections have to wait: {error}");
                self.is_full.store(true, SeqCst);
                None
            }
        }
    }

    fn connection(&self, fd: OwnedFd) -> Connection {
        Connection::new(Socket::new(fd, self.service.limits.timeout), &self.service)
    }

    fn listen_again(&self, listener: &Listener) {
        if let Err(error) = self
            .epoll
            .modify(listener, &mut once(Need::Input, LISTENER))
        {
            log::error!("cannot wait for connections: {error}");
            self.is_full.store(true, SeqCst);
        }
    }

    fn unpark(&self, token: u64) -> Option<Connection> {
        let mut parked = lock(&self.parked);
        let (mut connection, _) = parked.remove(&token)?;
        let others = parked.values_mut().map(|(other, _)| other);
        self.backlog.note(&mut connection, others);
        Some(connection)
    }

    fn park(&self, mut connection: Connection, need: Need) {
        connection.arrived_by = None;
        let socket = Arc::clone(&connection.socket);
        let token = socket.as_fd().as_raw_fd() as u64;
        lock(&self.parked).insert(token, (connection, need));
        let armed = match self.epoll.modify(&socket, &mut once(need, token)) {
            Err(Errno::ENOENT) => self.epoll.add(&socket, once(need, token)),
            other => other,
        };
        if let Err(error) = armed {
            log::error!("cannot wait for a connection: {error}");
            lock(&self.parked).remove(&token);
        }
    }
}

/// An event that wakes one worker, once.
fn once(need: Need, token: u64) -> EpollEvent {
    let readiness = match need {
        Need::Input => EpollFlags::EPOLLIN,
        Need::Room => EpollFlags::EPOLLOUT,
    };
    EpollEvent::new(readiness | EpollFlags::EPOLLONESHOT, token)
}
