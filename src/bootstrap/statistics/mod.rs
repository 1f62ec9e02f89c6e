//! Counts each shop's requests for `portico status`.
//!
//! A request only adds to a [`Tally`] in memory. A daemon writes that to `var/portico/` a few times
//! a second, and a CGI process after its response.

mod hours;
mod presence;
mod tally;

use std::fs::{self, File};
use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::UNIX_EPOCH;

use nix::unistd::{setfsgid, setfsuid};

pub(crate) use hours::HOURS;
use tally::Latest;
pub(crate) use tally::{Event, Kind, Tally};

use crate::error::{Context, Result};
use crate::gateway::lifetime;
use crate::http::Request;
use crate::shop::Shop;
use crate::sync::lock;

const FOLDER: &str = "statistics";

static IS_ON: AtomicBool = AtomicBool::new(false);
/// The shops that have counts to write.
static UNWRITTEN: Mutex<Vec<Arc<Shop>>> = Mutex::new(Vec::new());

#[derive(Default)]
struct Recorder {
    tally: Mutex<Option<Tally>>,
    presence: Mutex<Option<Arc<File>>>,
}

/// Counts the requests that `serve` answers. It must call [`write`] from time to time.
pub(crate) fn while_counting<T>(serve: impl FnOnce() -> T) -> T {
    IS_ON.store(true, Relaxed);
    let result = serve();
    write();
    result
}

pub(super) fn record(shop: &Arc<Shop>, event: &Event, request: &Request) {
    if !IS_ON.load(Relaxed) {
        return;
    }
    let recorder = shop.state::<Recorder>();
    let mut tally = lock(&recorder.tally);
    let tally = tally.get_or_insert_with(|| {
        lock(&UNWRITTEN).push(shop.clone());
        let mut tally = Tally::default();
        tally.latest = Some(Latest {
            time: now(),
            by_daemon: lifetime::listening_since().is_some(),
            server: request
                .text_var("SERVER_ADDR")
                .and_then(|text| text.parse().ok()),
        });
        tally
    });
    tally.add(event);
}

/// Adds what this process has counted to the shops' files.
pub(crate) fn write() {
    presence::renew();
    let shops = std::mem::take(&mut *lock(&UNWRITTEN));
    for shop in shops {
        shop.apply_umask();
        if let Err(error) = as_owner(&shop, || write_for(&shop)) {
            log::debug!("cannot write the statistics: {error}");
        }
    }
}

/// The counts of the last [`HOURS`] hours.
pub(crate) fn read(shop: &Shop) -> Result<Tally> {
    let folder = shop.own_folder(FOLDER);
    hours::sum(&folder, now() / 3600).context(|| format!("cannot read {}", folder.display()))
}

/// Whether a daemon that has served the shop still runs.
pub(crate) fn has_daemon(shop: &Shop) -> bool {
    presence::is_held(&shop.own_folder(FOLDER))
}

/// Whether it runs, but does nothing. This takes some seconds to tell.
pub(crate) fn has_frozen_daemon(shop: &Shop) -> bool {
    has_daemon(shop) && presence::stands_still(&shop.own_folder(FOLDER))
}

/// In seconds since 1970.
pub(crate) fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

fn write_for(shop: &Shop) -> io::Result<()> {
    let (recorder, folder) = (shop.state::<Recorder>(), shop.own_folder(FOLDER));
    let tally = lock(&recorder.tally).take().unwrap_or_default();
    // A release that was just deleted must not come back.
    fs::metadata(shop.root())?;
    if tally.latest.is_some_and(|latest| latest.by_daemon) {
        // Opened each time, since the folder may have been emptied.
        *lock(&recorder.presence) = Some(presence::hold(&folder)?);
    }
    hours::add(&folder, now() / 3600, &tally)
}

/// A file that root made would shut the shop's own user out. Only this thread changes its user.
fn as_owner<T>(shop: &Shop, work: impl FnOnce() -> T) -> T {
    let Some(owner) = shop.owner_if_we_are_root() else {
        return work();
    };
    let group = setfsgid(owner.group.into());
    let user = setfsuid(owner.user.into());
    let result = work();
    setfsuid(user);
    setfsgid(group);
    result
}
