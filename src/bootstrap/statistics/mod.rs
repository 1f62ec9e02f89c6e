//! Counts each shop's requests for `portico status`.
//!
//! A request only adds to a [`Tally`] in memory. A daemon writes that to `var/portico/` a few times
//! a second, and a CGI process after its response.

mod hours;
mod tally;

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::UNIX_EPOCH;

use nix::unistd::{Gid, Uid, geteuid, setfsgid, setfsuid};

pub(crate) use hours::HOURS;
use tally::Latest;
pub(crate) use tally::{Event, Kind, Tally};

use crate::error::{Context, Result};
use crate::gateway::lifetime;
use crate::http::Request;
use crate::shop::{Dir, Shop};
use crate::sync::lock;

const FOLDER: &str = "statistics";
/// Each daemon that has served the shop holds a shared lock on this file.
const DAEMONS: &str = "daemons";

static IS_ON: AtomicBool = AtomicBool::new(false);
/// The shops that have counts to write.
static UNWRITTEN: Mutex<Vec<Arc<Shop>>> = Mutex::new(Vec::new());

#[derive(Default)]
struct Recorder {
    tally: Mutex<Option<Tally>>,
    daemons: Mutex<Option<File>>,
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
    let file = File::open(shop.own_folder(FOLDER).join(DAEMONS));
    file.is_ok_and(|file| matches!(file.try_lock(), Err(TryLockError::WouldBlock)))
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
        let file = hours::open(&folder, DAEMONS)?;
        file.lock_shared()?;
        *lock(&recorder.daemons) = Some(file);
    }
    hours::add(&folder, now() / 3600, &tally)
}

/// A file that root made would shut the shop's own user out. Only this thread changes its user.
fn as_owner<T>(shop: &Shop, work: impl FnOnce() -> T) -> T {
    let folder = || fs::metadata(shop.dir(Dir::Var)).or_else(|_| fs::metadata(shop.root()));
    let Some(Ok(owner)) = geteuid().is_root().then(folder) else {
        return work();
    };
    let group = setfsgid(Gid::from_raw(owner.gid()));
    let user = setfsuid(Uid::from_raw(owner.uid()));
    let result = work();
    setfsuid(user);
    setfsgid(group);
    result
}
