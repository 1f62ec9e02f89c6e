//! `portico doctor`: what works on a shop, what goes to PHP, and why.
//!
//! Each check adds facts and problems to one `Findings`, which is then printed as text or as JSON.
//! A check asks the very code that serves requests, and never copies a value that may be a secret.

mod account;
mod compare;
mod findings;
mod installation;
mod jobs;
mod php;
mod release;
mod services;
mod settings;
mod text;
mod trial;
mod verdict;

use std::path::Path;

use super::cache;
use super::output;
use super::owner::{self, ShopUser};
use super::storefront::Storefront;
use super::switch::Whereabouts;
use super::switch::health::Health;
use crate::error::{Error, Result};
use crate::gateway::Backend;
use crate::shop::Shop;
use findings::Findings;

#[derive(clap::Args)]
pub(super) struct Options {
    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Ask both Portico and the shop's PHP for some stylesheets, scripts, images and cached pages
    #[arg(long)]
    compare: bool,

    /// Also run both ways what extensions put in doubt, and record those that change nothing
    #[arg(long, requires = "compare")]
    trust: bool,

    /// How many of each kind to compare
    #[arg(long, value_name = "N", default_value_t = 6, requires = "compare")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    samples: u16,

    /// The shop's PHP: unix:PATH, HOST:PORT or cgi:PATH [default: the setting `php`, or that of the shop's site]
    #[arg(long, value_name = "BACKEND")]
    php: Option<String>,

    #[command(flatten)]
    whereabouts: Whereabouts,
}

pub(super) fn run(root: &Path, options: &Options) -> Result<()> {
    let health = Health::of(root, &options.whereabouts);
    let (user, host) = (ShopUser::of(root)?, health.host.as_ref());
    let backend = (options.php.clone()).or_else(|| php::find(&user, host));
    (user.reaching(backend.as_deref().or_else(|| host?.php()))).assume()?;
    if let Some(backend) = backend {
        Backend::parse(&backend)?;
        // SAFETY: the command has started no thread yet.
        unsafe { std::env::set_var("PORTICO_PHP", backend) };
    }
    let shop = Shop::at(root)?;
    let mut findings = Findings::default();
    findings.fact("root", shop.root().display());
    findings.fact("user", owner::current_name());
    if installation::check(&shop, &mut findings) {
        settings::check(shop.settings(), &mut findings);
        services::check(&shop, &mut findings);
        let php = php::check(&shop, &mut findings);
        check_switch(&shop, &health, &mut findings);
        account::check_folders(&shop, &mut findings);
        jobs::check(&shop, &mut findings);
        if options.trust {
            compare::trust::run(&shop, options.samples.into(), &mut findings);
        }
        // Two deploys can be compared without a backend, as on a build machine.
        if options.compare && (php.is_some() || !options.trust) {
            compare::run(&shop, php.as_ref(), options.samples.into(), &mut findings);
        }
    }

    output::print(&match options.json {
        true => serde_json::to_string_pretty(&findings)? + "\n",
        false => output::harmless(&findings.to_string()),
    })?;
    match findings.broken_count() {
        0 => Ok(()),
        1 => Err(Error::new("1 thing is broken")),
        count => Err(Error::new(format!("{count} things are broken"))),
    }
}

fn check_switch(shop: &Shop, health: &Health, findings: &mut Findings) {
    if let Some(host) = &health.host {
        findings.fact("web_server", &host.server);
    }
    let verdict = health.verdict(shop);
    findings.fact("portico", verdict.state);
    for (what, fix) in verdict.faults {
        findings.broken(what, fix);
    }
    if verdict.is_frozen {
        return;
    }
    let storefront = Storefront::of(health.host.as_ref());
    for (what, fix) in cache::health::faults(shop, &storefront) {
        findings.broken(what, fix);
    }
    for (what, fix) in health.doubts() {
        findings.warn(what, fix);
    }
}
