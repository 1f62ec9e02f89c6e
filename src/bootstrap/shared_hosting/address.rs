//! Finds the address at which the web server listens.
//!
//! Apache takes `SERVER_PORT` from the `Host` header. If we believed it, a visitor could have us
//! write to any port of the machine. So we look for the visitor's connection in the kernel's table.

use std::fs;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use crate::bootstrap::statistics;
use crate::error::{Context, Result};
use crate::gateway::LocalSite;
use crate::http::Vars;
use crate::shop::Shop;

const TABLES: [&str; 2] = ["/proc/net/tcp", "/proc/net/tcp6"];
const ESTABLISHED: &str = "01";

/// Of the connection itself. `HTTPS` is often set for a proxy further out.
pub(super) fn scheme(server: &Vars) -> &'static str {
    match (server.get("REQUEST_SCHEME"), server.get("HTTPS")) {
        (Some(b"https"), _) | (None, Some(b"on")) => "https",
        _ => "http",
    }
}

pub(super) fn find(shop: &Shop, server: &Vars) -> Result<LocalSite> {
    let stated =
        endpoint(server, "SERVER").context(|| "the web server does not say its address")?;
    let scheme = scheme(server);
    let is_usual = |port: &u16| matches!((scheme, port), ("http", 80) | ("https", 443));
    let look = || {
        let table = TABLES
            .map(|path| fs::read_to_string(path).unwrap_or_default())
            .concat();
        let found = endpoint(server, "REMOTE").and_then(|visitor| port_in(&table, visitor, stated));
        let port = found.or(Some(stated.port()).filter(is_usual));
        port.context(|| "cannot tell on which port the web server listens")
    };
    // Reading the table takes long on a busy machine.
    let hour = statistics::now() / 3600;
    let port = shop.memo(&format!("port/{scheme}"), (stated, hour), |_| look())?;
    Ok(LocalSite(SocketAddr::new(stated.ip(), *port)))
}

fn endpoint(server: &Vars, side: &str) -> Option<SocketAddr> {
    fn parsed<T: FromStr>(value: Option<&[u8]>) -> Option<T> {
        str::from_utf8(value?).ok()?.parse().ok()
    }
    let address: IpAddr = parsed(server.get(&format!("{side}_ADDR")))?;
    let port = parsed(server.get(&format!("{side}_PORT")))?;
    Some(SocketAddr::new(address.to_canonical(), port))
}

/// The port that `visitor` is connected to. From one port, they may have connected to several.
fn port_in(table: &str, visitor: SocketAddr, stated: SocketAddr) -> Option<u16> {
    let port = |line: &str| {
        let mut fields = line.split_whitespace().skip(1);
        let (local, remote) = (in_table(fields.next()?)?, in_table(fields.next()?)?);
        let is_ours = remote == visitor && local.ip() == stated.ip();
        (is_ours && fields.next()? == ESTABLISHED).then_some(local.port())
    };
    match table.lines().filter_map(port).collect::<Vec<_>>()[..] {
        [only] => Some(only),
        _ => None,
    }
}

/// The kernel prints an address as 32-bit words of this machine's byte order.
fn in_table(field: &str) -> Option<SocketAddr> {
    let (address, port) = field.split_once(':')?;
    let printed = hex::decode(address).ok()?;
    let words = printed.as_chunks().0.iter();
    let bytes: Vec<u8> = words
        .flat_map(|word| u32::from_be_bytes(*word).to_ne_bytes())
        .collect();
    let address = <[u8; 4]>::try_from(&bytes[..]).map(IpAddr::from);
    let address = address.or_else(|_| <[u8; 16]>::try_from(&bytes[..]).map(IpAddr::from));
    Some(SocketAddr::new(
        address.ok()?.to_canonical(),
        u16::from_str_radix(port, 16).ok()?,
    ))
}

#[cfg(all(test, target_endian = "little"))]
mod tests {
    use super::*;

    #[test]
    fn the_port_is_that_of_the_visitors_one_connection() {
        let mapped = "0000000000000000FFFF0000";
        let table = format!(
            "sl local_address rem_address st
             0: 010200C0:1F90 020200C0:0001 01
             1: 010200C0:0016 020200C0:0001 06
             2: {mapped}010200C0:01BB {mapped}020200C0:0002 01
             3: 010200C0:0050 020200C0:0003 01
             4: 010200C0:0016 020200C0:0003 01"
        );
        let stated = "192.0.2.1:22".parse().unwrap();
        let port = |from| port_in(&table, ([192, 0, 2, 2], from).into(), stated);
        assert_eq!([1, 2, 3, 4].map(port), [Some(8080), Some(443), None, None]);
    }
}
