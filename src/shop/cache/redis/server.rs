//! The connections to one Redis server, which outlive its restarts and do not pile up on a hang.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use redis::{Connection, FromRedisValue, Pipeline, RedisResult};

use super::address::Address;
use crate::error::{Context, Error, Result};
use crate::sync::lock;

const MAX_IDLE: usize = 16;

/// After a timeout, one request in this long finds out whether the server is back.
const REST: Duration = Duration::from_secs(1);

pub(super) struct Server {
    address: Address,
    pool: Mutex<Pool>,
}

#[derive(Default)]
struct Pool {
    idle: Vec<Connection>,
    resting_since: Option<Instant>,
}

impl Server {
    pub(super) fn new(address: Address) -> Self {
        let pool = Mutex::default();
        Self { address, pool }
    }

    pub(super) fn address(&self) -> &Address {
        &self.address
    }

    /// Runs commands that are safe to repeat, and that select their database first.
    pub(super) fn query<T: FromRedisValue>(&self, commands: &Pipeline) -> Result<T> {
        let tried = || format!("cannot ask {}", self.address);
        let kept = self.take().context(tried)?;
        let mut outcome = kept.map(|connection| self.run(connection, commands));
        // A kept connection may have been closed meanwhile, which says nothing about the server.
        outcome.take_if(|outcome| outcome.as_ref().is_err_and(|error| !error.is_timeout()));
        let outcome = outcome.unwrap_or_else(|| self.run(self.address.connect()?, commands));
        if let Err(error) = &outcome {
            let mut pool = lock(&self.pool);
            pool.idle.clear();
            pool.resting_since = error.is_timeout().then(Instant::now);
        }
        outcome.context(tried)
    }

    fn take(&self) -> Result<Option<Connection>> {
        let mut pool = lock(&self.pool);
        if let Some(since) = &mut pool.resting_since {
            if since.elapsed() < REST {
                return Err(Error::new("it did not answer in time a moment ago"));
            }
            *since = Instant::now();
        }
        Ok(pool.idle.pop())
    }

    fn run<T: FromRedisValue>(
        &self,
        mut connection: Connection,
        commands: &Pipeline,
    ) -> RedisResult<T> {
        let answer = commands.query(&mut connection)?;
        let mut pool = lock(&self.pool);
        pool.resting_since = None;
        if pool.idle.len() < MAX_IDLE {
            pool.idle.push(connection);
        }
        Ok(answer)
    }
}
