//! The two checks before a launch: maintenance mode, and installation.

use std::net::{IpAddr, SocketAddr};

use super::Bootstrap;
use crate::error::{Error, ErrorKind, Result};
use crate::http::Request;
use crate::shop::{AddressList, Part, Shop};
use crate::sync::Check;

#[derive(Default)]
struct MaintenanceIsOff(Check);

impl Bootstrap {
    pub(super) fn assert_maintenance(&self) -> Result<()> {
        let Some(required) = self.params.maintenance else {
            return Ok(());
        };
        let _timer = self.profile("assert_maintenance");
        let shop = self.shop()?;
        let is_off = || !shop.maintenance().is_on();
        let arrived_by = self.request().vars().arrived_by;
        let is_flagged = !shop
            .state::<MaintenanceIsOff>()
            .0
            .passes(arrived_by, is_off);
        if is_flagged && !required && shop.settings().php.is_some() {
            shop.require_part(Part::Maintenance)?;
        }
        let problem = match (is_flagged && !is_allowed(shop, self.request()), required) {
            (true, false) => "maintenance mode is on",
            (false, true) => "maintenance mode must be on for this entry point",
            _ => return Ok(()),
        };
        Err(Error::new(problem).with_kind(ErrorKind::Maintenance))
    }

    /// An unknown mode is an error here too, since this is where `env.php` is first needed.
    pub(super) fn assert_installed(&self) -> Result<()> {
        let _timer = self.profile("assert_installed");
        let problem = match (self.shop()?.is_installed()?, self.params.installed) {
            (false, Some(true)) => "the shop is not installed: its env.php has no install/date",
            (true, Some(false)) => "the shop is already installed",
            _ => return self.mode().map(drop),
        };
        Err(Error::new(problem).with_kind(ErrorKind::Installation))
    }

    /// The server variables that PHP needs so as to admit a visitor whom we admitted during
    /// maintenance. It reads the allow-list more strictly, and knows nothing of our proxies.
    pub(super) fn maintenance_overrides(&self, shop: &Shop) -> Vec<(&'static str, String)> {
        let (maintenance, request) = (shop.maintenance(), self.request());
        let is_admitted = || self.params.maintenance != Some(false) || is_allowed(shop, request);
        if !maintenance.is_on() || !is_admitted() {
            return Vec::new();
        }
        let peer = request.text_var("REMOTE_ADDR").unwrap_or_default();
        let forwarded =
            client_address(shop, request).filter(|client| Some(*client) != address(peer));
        let mut overrides =
            Vec::from_iter(forwarded.map(|client| ("REMOTE_ADDR", client.to_string())));
        if !maintenance.php_allows(overrides.first().map_or(peer, |(_, client)| client)) {
            overrides.push(("MAGE_REQUIRE_MAINTENANCE", "1".into()));
        }
        overrides
    }
}

fn is_allowed(shop: &Shop, request: &Request) -> bool {
    let maintenance = shop.maintenance();
    match maintenance.allowed() {
        Ok(list) => {
            warn_of_mistakes(shop, &list, &maintenance.list_file().display());
            client_address(shop, request).is_some_and(|client| list.contains(client))
        }
        Err(error) => {
            shop.log_once(
                log::Level::Error,
                &format!("nobody passes maintenance mode: {error}"),
            );
            false
        }
    }
}

/// The peer; or, for as long as that is a trusted proxy, the address before it in `X-Forwarded-For`.
fn client_address(shop: &Shop, request: &Request) -> Option<IpAddr> {
    let proxies = &shop.settings().trusted_proxies;
    warn_of_mistakes(shop, proxies, &"the setting `trusted_proxies`");
    let header = String::from_utf8_lossy(request.var("HTTP_X_FORWARDED_FOR").unwrap_or_default());
    let mut hops = header.rsplit(',').filter(|_| !header.is_empty());
    let mut client = address(request.text_var("REMOTE_ADDR")?)?;
    while let Some(hop) = hops.next().filter(|_| proxies.contains(client)) {
        client = address(hop)?;
    }
    Some(client)
}

/// Some proxies add the client's port.
fn address(text: &str) -> Option<IpAddr> {
    let with_port = || text.trim().parse().map(|socket: SocketAddr| socket.ip());
    text.trim().parse().or_else(|_| with_port()).ok()
}

fn warn_of_mistakes(shop: &Shop, list: &AddressList, source: &dyn std::fmt::Display) {
    if let Some(mistake) = list.mistakes.first() {
        let message =
            format!("{source}: {mistake:?} is no IP address or CIDR range, and is ignored");
        shop.log_once(log::Level::Warn, &message);
    }
}
