//! The flags that overrule what the commands find by themselves.

use std::net::SocketAddr;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::state::State;
use crate::cli::host::{Site, normal_address};
use crate::cli::storefront::Storefront;
use crate::error::Result;
use crate::gateway::Backend;

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Options {
    /// Show the plan, and change nothing
    #[arg(long)]
    pub(super) dry_run: bool,

    /// Check the shop at this URL [default: the site's own names and ports]
    #[arg(long, value_name = "URL")]
    pub(super) url: Option<String>,

    /// Also check with this header, such as the Authorization of a site with a password
    #[arg(long = "header", value_name = "NAME: VALUE", value_parser = header)]
    pub(super) headers: Vec<(String, String)>,

    #[command(flatten)]
    pub(super) choices: Choices,

    /// Use CGI and pub/.htaccess, as on shared hosting, and no daemon
    #[arg(long, conflicts_with_all = ["php", "user", "force", "metrics"])]
    pub(super) htaccess: bool,

    #[command(flatten)]
    pub(super) whereabouts: Whereabouts,
}

// These are recorded, so that the plain command is enough for a second run.
#[derive(clap::Args, Clone, Default, Serialize, Deserialize)]
pub(super) struct Choices {
    /// Switch only this PHP-FPM, of those that the site names: unix:PATH or HOST:PORT
    #[arg(long, value_name = "ADDRESS", value_parser = php_address)]
    pub(super) php: Option<String>,

    /// Run the daemon as this user [default: the user of the shop's PHP]
    #[arg(long, value_name = "NAME")]
    pub(super) user: Option<String>,

    /// Start the daemon directly, even where systemd runs
    #[arg(long)]
    pub(super) no_systemd: bool,

    /// Go on even if a panel wrote the config, or PHP prepends a script
    #[arg(long)]
    pub(super) force: bool,

    /// Have the daemon, or the first of several, serve /metrics for Prometheus here
    #[arg(long, value_name = "IP:PORT")]
    pub(super) metrics: Option<SocketAddr>,
}

impl Options {
    pub(super) fn storefront<'a>(&'a self, sites: &'a [Site]) -> Storefront<'a> {
        Storefront {
            sites,
            url: self.url.as_deref(),
            headers: &self.headers,
        }
    }
}

impl Choices {
    pub(super) fn or(&self, earlier: &Self) -> Self {
        Self {
            php: self.php.clone().or_else(|| earlier.php.clone()),
            user: self.user.clone().or_else(|| earlier.user.clone()),
            no_systemd: self.no_systemd || earlier.no_systemd,
            force: self.force || earlier.force,
            metrics: self.metrics.or(earlier.metrics),
        }
    }
}

#[derive(clap::Args)]
pub(crate) struct Whereabouts {
    /// The web server's main config file [default: that of the running server which has the shop]
    #[arg(long, value_name = "FILE")]
    pub(crate) server_config: Option<PathBuf>,

    /// Keep records and sockets here [default: /var/lib/portico and /run/portico, for root]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
}

impl Whereabouts {
    pub(crate) fn state(&self) -> Result<State> {
        self.state.as_deref().map_or_else(State::usual, State::at)
    }
}

fn php_address(text: &str) -> Result<String, String> {
    Backend::parse(text).map_err(|error| error.to_string())?;
    Ok(normal_address(text))
}

fn header(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once(':').ok_or("write NAME: VALUE")?;
    match (
        name.parse::<ureq::http::HeaderName>(),
        value.parse::<ureq::http::HeaderValue>(),
    ) {
        (Ok(_), Ok(_)) => Ok((name.into(), value.trim().into())),
        _ => Err("HTTP does not allow this header"),
    }
}
