//! `portico daemon`: all three applications in one FastCGI server, in front of one PHP-FPM pool.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::bootstrap::{Proxy, statistics};
use crate::error::{Error, Result};
use crate::gateway::{self, DaemonOptions, Role};
use crate::http::{Outcome, Request};
use crate::shop::Shop;
use crate::{Http, Media, StaticResource};

#[derive(clap::Args)]
#[group(skip)]
pub(super) struct Options {
    #[command(flatten)]
    daemon: DaemonOptions,

    /// The PHP-FPM to stand in front of: unix:PATH or HOST:PORT [default: the setting `php`]
    #[arg(long, value_name = "BACKEND")]
    php: Option<String>,

    /// Answer only for the shop in this folder, and relay all others; may be repeated [default: every shop]
    #[arg(long = "shop", value_name = "DIR")]
    shops: Vec<PathBuf>,
}

/// Without `--php`, the shop in `root` names the PHP of the sites that are no shop.
pub(super) fn run(root: Option<&Path>, options: &Options) -> Result<()> {
    // The allocator asks for huge pages. They speed a deploy up, but double an idle daemon's memory.
    nix::sys::prctl::set_thp_disable(true).ok();
    let in_environment = || {
        std::env::var("PORTICO_PHP")
            .ok()
            .filter(|php| !php.is_empty())
    };
    let fixed = options.php.clone().or_else(in_environment);
    let shop = root.filter(|_| fixed.is_none()).map(Shop::at).transpose()?;
    let php = (fixed.as_deref()).or_else(|| shop.as_ref()?.settings().php.as_deref());
    let proxy = match php {
        Some(php) if options.daemon.listens_on(php) => {
            return Err(Error::new(format!(
                "{php} cannot be both the daemon's address and PHP's"
            )));
        }
        Some(php) if fixed.is_some() => Proxy::for_pool(php)?,
        Some(_) => Proxy::with_default(php)?,
        None => {
            log::warn!("without --php, only shops that have the setting `php` are answered");
            Proxy::with_default(None)?
        }
    };
    for root in options
        .shops
        .iter()
        .filter(|root| !root.join("app/etc").is_dir())
    {
        log::warn!("{} is no shop yet: it has no app/etc", root.display());
    }
    let proxy = proxy.only_for(options.shops.clone());
    let handler = Arc::new(move |request| answer(&proxy, request));
    statistics::while_counting(|| {
        gateway::run_daemon(&options.daemon, Role::Proxy, handler, statistics::write)
    })
}

fn answer(proxy: &Proxy, request: Request) -> Outcome {
    match Proxy::script(&request) {
        Some("static.php") => proxy.run(request, StaticResource::default()),
        Some("get.php") => proxy.run(request, Media::default()),
        Some(_) => proxy.run(request, Http::default()),
        None => proxy.relay(&request),
    }
}
