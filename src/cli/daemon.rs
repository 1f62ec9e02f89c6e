//! `portico daemon`: all three applications in one FastCGI server, in front of one PHP-FPM pool.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use super::owner::{ShopUser, owner_of};
use crate::bootstrap::{Proxy, statistics};
use crate::error::{Error, Result};
use crate::gateway::{self, DaemonOptions, Role};
use crate::http::{Outcome, Request};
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
    let setting = |root| ShopUser::of(root)?.run(|shop| Ok(shop.settings().php.clone()));
    let set = root.filter(|_| fixed.is_none()).map(setting).transpose()?;
    let php = (fixed.as_deref()).or_else(|| set.as_ref()?.as_deref());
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
    let user = only_user(&options.shops)?.map(|user| user.reaching(fixed.as_deref()));
    // By the first request the sockets are open, for which root may be needed.
    let is_ready = LazyLock::new(move || {
        let assumed = user.as_ref().map_or(Ok(()), ShopUser::assume);
        assumed.inspect_err(|error| log::error!("{error}")).is_ok()
    });
    let handler = Arc::new(move |request| match *is_ready {
        true => answer(&proxy, request),
        false => proxy.relay(&request),
    });
    statistics::while_counting(|| {
        gateway::run_daemon(&options.daemon, Role::Proxy, handler, statistics::write)
    })
}

/// `None` unless all the `shops` that are named have one owner.
fn only_user(shops: &[PathBuf]) -> Result<Option<ShopUser>> {
    let owner = |root: &Path| owner_of(root).map(|owner| owner.user);
    let is_like_all = |first: &&PathBuf| shops.iter().all(|it| owner(it) == owner(first));
    let first = shops.first().filter(is_like_all);
    first.map(|root| ShopUser::of(root)).transpose()
}

fn answer(proxy: &Proxy, request: Request) -> Outcome {
    match Proxy::script(&request) {
        Some("static.php") => proxy.run(request, StaticResource::default()),
        Some("get.php") => proxy.run(request, Media::default()),
        Some(_) => proxy.run(request, Http::default()),
        None => proxy.relay(&request),
    }
}
