//! The Redis and Valkey backend, `Cm_Cache_Backend_Redis`: an entry is a hash whose field `d` has
//! the data and `m` the second in which it was written. Redis itself removes what has expired.

mod address;
mod server;

use std::fmt;
use std::sync::{Arc, Mutex};

use redis::Pipeline;
use serde::{Deserialize, Serialize};

use self::address::Address;
use self::server::Server;
use super::{Stored, compression, now};
use crate::error::{Context, Result};
use crate::php::Value;
use crate::sync::lock;

/// How old an entry must be before no successor can get the same second. One is enough on one
/// machine; the other allows for the clocks of several.
const SETTLING_SECONDS: u64 = 2;

/// The servers of one shop, so that frontends on the same one share its connections.
#[derive(Default)]
pub(super) struct Servers(Mutex<Vec<Arc<Server>>>);

impl Servers {
    /// The database that a frontend's `backend_options` name. Nothing is connected yet.
    pub(super) fn database(&self, options: &Value) -> Result<Database> {
        let address = Address::from_options(options)?;
        let mut servers = lock(&self.0);
        let known = servers.iter().find(|server| *server.address() == address);
        let server = known.cloned().unwrap_or_else(|| {
            let server = Arc::new(Server::new(address));
            servers.push(Arc::clone(&server));
            server
        });
        let number = options.at("database").map_or(0, Value::to_int);
        Ok(Database { server, number })
    }
}

#[derive(Clone)]
pub(super) struct Database {
    server: Arc<Server>,
    number: i64,
}

impl Database {
    pub(super) fn key(&self, id: &str) -> Key {
        Key {
            database: self.clone(),
            name: format!("zc:k:{id}"),
        }
    }

    pub(super) fn save(&self, id: &str, data: &[u8], tags: &[String]) -> Result<()> {
        let key = self.key(id).name;
        let mut commands = redis::pipe();
        self.within(commands.atomic(), |commands| {
            commands.cmd("DEL").arg(&key);
            let fields = commands.cmd("HMSET").arg(&key).arg("d").arg(data);
            fields.arg(("t", tags.join(","), "m", now(), "i", 1));
            for tag in tags {
                commands.cmd("SADD").arg("zc:tags").arg(tag);
                commands.cmd("SADD").arg(format!("zc:ti:{tag}")).arg(id);
            }
        });
        self.server.query(&commands)
    }

    /// Adds commands for this database. Number 0 needs no `SELECT`, which proxies may refuse.
    fn within(&self, commands: &mut Pipeline, add: impl FnOnce(&mut Pipeline)) {
        if self.number == 0 {
            return add(commands);
        }
        add(commands.cmd("SELECT").arg(self.number).ignore());
        commands.cmd("SELECT").arg(0).ignore();
    }
}

impl fmt::Display for Database {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let address = self.server.address();
        write!(formatter, "database {} of {address}", self.number)
    }
}

#[derive(Clone)]
pub(super) struct Key {
    database: Database,
    name: String,
}

impl Key {
    pub(super) fn shares_server_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.database.server, &other.database.server)
    }

    pub(super) fn remove(&self) -> Result<()> {
        let mut commands = redis::pipe();
        self.database.within(&mut commands, |commands| {
            commands.del(&self.name).ignore();
        });
        self.database.server.query(&commands)
    }

    pub(super) fn load(&self) -> Result<Option<Stored>> {
        let asked_at = now();
        let mut commands = redis::pipe();
        self.database.within(&mut commands, |commands| {
            commands.cmd("HGET").arg(&self.name).arg("m");
            commands.cmd("HGET").arg(&self.name).arg("d");
        });
        // The time is read first: a write in between then gives a stamp that never holds.
        let (written, data): (Option<u64>, Option<Vec<u8>>) =
            self.database.server.query(&commands)?;
        let Some(data) = data else {
            return Ok(None);
        };
        let stamp = super::Stamp::Redis(Stamp::new(written, data.len() as u64, asked_at));
        let data = compression::check_size(data.len())
            .and_then(|()| compression::undo_backend(data))
            .context(|| format!("cannot unpack an entry in {}", self.database))?;
        let expires = u64::MAX;
        Ok(Some(Stored {
            data,
            stamp,
            expires,
        }))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Stamp {
    Absent,
    Present { written: u64, size: u64 },
    Unsettled,
}

impl Stamp {
    fn new(written: Option<u64>, size: u64, asked_at: u64) -> Self {
        match written {
            _ if size == 0 => Self::Absent,
            Some(written) if asked_at.saturating_sub(written) >= SETTLING_SECONDS => {
                Self::Present { written, size }
            }
            _ => Self::Unsettled,
        }
    }
}

/// The stamps of keys that are all on one server, in one round trip.
pub(super) fn stamps<const N: usize>(keys: [&Key; N]) -> Result<[Stamp; N]> {
    let asked_at = now();
    let mut commands = redis::pipe();
    for key in keys {
        key.database.within(&mut commands, |commands| {
            commands.cmd("HGET").arg(&key.name).arg("m");
            commands.cmd("HSTRLEN").arg(&key.name).arg("d");
        });
    }
    let answers: Vec<Option<u64>> = keys[0].database.server.query(&commands)?;
    let answer = |at: usize| answers.get(at).copied().flatten();
    Ok(std::array::from_fn(|index| {
        let size = answer(2 * index + 1).unwrap_or(0);
        Stamp::new(answer(2 * index), size, asked_at)
    }))
}
