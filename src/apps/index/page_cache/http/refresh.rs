//! Renders pages while no visitor waits for them.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use super::cache::HttpCache;
use super::purge::pause_left;
use crate::bootstrap::{Bootstrap, Params};
use crate::gateway::lifetime;
use crate::http::{Request, Vars};
use crate::shop::Shop;

/// In the environment of a CGI process that was started for a refresh. No header can set it.
const MARK: &str = "REFRESH_CACHED_PAGE";

/// How often a daemon looks whether its popular pages may have been purged.
const WATCH_INTERVAL: Duration = Duration::from_millis(250);

/// Renders and stores the page that a request is for, unless it is fresh.
pub(super) type Refresh = fn(&Bootstrap);

pub(super) fn is_this_process() -> bool {
    lifetime::is_cgi() && std::env::var_os(MARK).is_some()
}

/// Starts a refresh. If that fails, the next hit tries again.
pub(super) fn start(request: Vars, refresh: Refresh) {
    let started = match lifetime::is_cgi() {
        true => in_new_process(&request),
        false => thread::Builder::new()
            .spawn(move || run(request, refresh))
            .map(drop),
    };
    if let Err(error) = started {
        log::warn!("cannot start to refresh a cached page: {error}");
    }
}

fn run(request: Vars, refresh: Refresh) {
    refresh(&Bootstrap::create(Params::new(Request::from_vars(request))));
}

/// A web server waits for a CGI process's output to close, and then ends it and its group.
fn in_new_process(request: &Vars) -> io::Result<()> {
    let vars = request.iter();
    let mut command = Command::new(std::env::current_exe()?);
    command
        .env_remove("CONTENT_LENGTH")
        .env_remove("HTTP_TRANSFER_ENCODING");
    command.envs(vars.map(|(name, value)| (OsStr::from_bytes(name), OsStr::from_bytes(value))));
    command.env(MARK, "1").process_group(0);
    command
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command.spawn().map(drop)
}

/// From now on, renders the popular pages again after each purge, one at a time.
pub(super) fn watch_popular(shop: &Shop, cache: &Arc<HttpCache>, refresh: Refresh) {
    if !cache.popular.claim_watch() {
        return;
    }
    let (shop, cache) = (shop.reopener(), Arc::downgrade(cache));
    if let Err(error) = thread::Builder::new().spawn(move || watch(shop, &cache, refresh)) {
        log::warn!("cannot start to refresh popular pages: {error}");
    }
}

/// Ends with the shop.
fn watch(reopen: impl Fn() -> Option<Shop>, cache: &Weak<HttpCache>, refresh: Refresh) {
    let mut done = None;
    while let Some((shop, cache)) = reopen().zip(cache.upgrade()) {
        let state = cache.view(&shop, None).ok();
        let state = state.map(|view| (view.epoch.id, view.journal.end));
        if state.is_some() && state != done {
            done = state;
            thread::sleep(pause_left(&shop).unwrap_or_default());
            for request in cache.popular.top(cache.settings.refresh) {
                run(request, refresh);
            }
        }
        drop((shop, cache));
        thread::sleep(WATCH_INTERVAL);
    }
}
