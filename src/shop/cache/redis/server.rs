//! The connections to one Redis server, which outlive its restarts and do not pile up on a hang.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use redis::{Connection, FromRedisValue, Pipeline, RedisResult};

use super::address::Address;
use crate::error::{Context, Error, Result};
use crate::shop::idle::{Idle, Opened};
use crate::sync::lock;

const MAX_IDLE: usize = 16;

/// After a timeout, one request in this long finds out whether the server is back.
const REST: Duration = Duration::from_secs(1);

pub(super) struct Server {
    address: Address,
    idle: Idle<Connection>,
    resting_since: Mutex<Option<Instant>>,
}

impl Server {
    pub(super) fn new(address: Address) -> Self {
        Self {
            address,
            idle: Idle::new(MAX_IDLE),
            resting_since: Mutex::default(),
        }
    }

    pub(super) fn address(&self) -> &Address {
        &self.address
    }

    /// Runs commands that are safe to repeat. They start in database 0, and must end there.
    ///
    /// PHP may reach a server that we cannot, so a failure leaves the request to PHP.
    pub(super) fn query<T: FromRedisValue>(&self, commands: &Pipeline) -> Result<T> {
        (self.unless_resting().and_then(|()| Ok(self.ask(commands)?)))
            .context(|| format!("cannot ask {}", self.address))
            .map_err(Error::lasting)
    }

    fn unless_resting(&self) -> Result<()> {
        if let Some(since) = &mut *lock(&self.resting_since) {
            if since.elapsed() < REST {
                return Err(Error::new("it did not answer in time a moment ago"));
            }
            *since = Instant::now();
        }
        Ok(())
    }

    fn ask<T: FromRedisValue>(&self, commands: &Pipeline) -> RedisResult<T> {
        let mut outcome = self.idle.take().map(|kept| self.run(kept, commands));
        // A kept connection may have been closed meanwhile, which says nothing about the server.
        outcome.take_if(|outcome| outcome.as_ref().is_err_and(|error| !error.is_timeout()));
        let anew = || self.run(Opened::now(self.address.connect()?), commands);
        let outcome = outcome.unwrap_or_else(anew);
        let has_timed_out = outcome.as_ref().is_err_and(|error| error.is_timeout());
        *lock(&self.resting_since) = has_timed_out.then(Instant::now);
        outcome
    }

    fn run<T: FromRedisValue>(
        &self,
        mut opened: Opened<Connection>,
        commands: &Pipeline,
    ) -> RedisResult<T> {
        let answer = commands.query(&mut opened.connection);
        match answer {
            Ok(_) => self.idle.put(opened),
            Err(_) => self.idle.clear(),
        }
        answer
    }
}
