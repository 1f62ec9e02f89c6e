//! `portico maintenance`, which writes the same files as `bin/magento maintenance:…`.

use clap::{Args, Subcommand};

use super::output;
use crate::error::{Error, Result};
use crate::shop::{AddressList, Maintenance, Shop};

#[derive(Subcommand)]
pub(super) enum Command {
    /// Answer visitors with the maintenance page
    Enable(Switch),
    /// Open the shop again
    Disable(Switch),
    /// Say whether maintenance mode is on, and who may pass
    Status,
    /// Set who may pass during maintenance
    AllowIps {
        /// IPv4 or IPv6 addresses, or CIDR ranges
        #[arg(value_name = "ADDRESS")]
        addresses: Vec<String>,
        /// Keep those who may pass already
        #[arg(long)]
        add: bool,
        /// Let nobody pass
        #[arg(long, conflicts_with_all = ["addresses", "add"])]
        none: bool,
    },
}

#[derive(Args)]
pub(super) struct Switch {
    /// Set who may pass: an address or a CIDR range (repeatable), or `none`
    #[arg(long, value_name = "ADDRESS")]
    ip: Vec<String>,
}

pub(super) fn run(shop: &Shop, command: Command) -> Result<()> {
    let maintenance = shop.maintenance();
    match command {
        Command::Enable(switch) => switch.apply(&maintenance, true)?,
        Command::Disable(switch) => switch.apply(&maintenance, false)?,
        Command::AllowIps { none: true, .. } => allow(&maintenance, &[])?,
        Command::AllowIps { addresses, add, .. } if !addresses.is_empty() => {
            let kept = if add {
                maintenance.allowed()?
            } else {
                AddressList::default()
            };
            allow(
                &maintenance,
                &Vec::from_iter(kept.entries().map(String::from).chain(addresses)),
            )?;
        }
        Command::AllowIps { .. } | Command::Status => {}
    }
    output::print(&status(&maintenance)?)
}

impl Switch {
    /// The list comes first, so that those on it never see the maintenance page.
    fn apply(&self, maintenance: &Maintenance, on: bool) -> Result<()> {
        match self.ip.as_slice() {
            [] => {}
            [only] if only == "none" => allow(maintenance, &[])?,
            addresses => allow(maintenance, addresses)?,
        }
        maintenance.set(on)
    }
}

fn allow(maintenance: &Maintenance, addresses: &[String]) -> Result<()> {
    let list = AddressList::parse(&addresses.join(","));
    match list.mistakes.first() {
        Some(mistake) => Err(Error::new(format!(
            "{mistake:?} is no IP address or CIDR range; nothing was changed"
        ))),
        None => maintenance.allow(&list),
    }
}

fn status(maintenance: &Maintenance) -> Result<String> {
    let list = maintenance.allowed()?;
    for mistake in &list.mistakes {
        eprintln!(
            "warning: {}: {mistake:?} is no IP address or CIDR range",
            maintenance.list_file().display()
        );
    }
    let state = if maintenance.is_on() {
        "enabled"
    } else {
        "disabled"
    };
    let allowed = Vec::from_iter(list.entries()).join(", ");
    let allowed = if allowed.is_empty() { "none" } else { &allowed };
    Ok(format!(
        "Maintenance mode is {state}.\nAllowed addresses: {allowed}\n"
    ))
}
