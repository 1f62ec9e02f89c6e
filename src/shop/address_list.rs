//! A list of IPv4 and IPv6 addresses and CIDR ranges, as an operator types it.

use std::net::IpAddr;

use ipnet::IpNet;

/// Each entry is kept as it was spelt.
#[derive(Debug, Clone, Default)]
pub(crate) struct AddressList {
    ranges: indexmap::IndexMap<IpNet, String>,
    pub(crate) mistakes: Vec<String>,
}

impl AddressList {
    /// Takes commas, semicolons, quotes and any white space between entries, and `#` comments.
    pub(crate) fn parse(text: &str) -> Self {
        let separates = |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"' | '\u{1a}');
        let lines = text
            .split(['\n', '\r'])
            .filter_map(|line| line.split('#').next());
        let mut list = Self::default();
        for entry in lines
            .flat_map(|line| line.split(separates))
            .filter(|entry| !entry.is_empty())
        {
            let single = || {
                entry
                    .parse()
                    .map(|address: IpAddr| address.to_canonical().into())
            };
            match entry.parse().or_else(|_| single()) {
                Ok(range) => drop(list.ranges.insert(range, entry.into())),
                Err(_) => list.mistakes.push(entry.into()),
            }
        }
        list
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = &str> {
        self.ranges.values().map(String::as_str)
    }

    /// Whether nothing was written, not even a mistake.
    pub(crate) fn is_blank(&self) -> bool {
        self.ranges.is_empty() && self.mistakes.is_empty()
    }

    pub(crate) fn contains(&self, address: IpAddr) -> bool {
        self.ranges
            .keys()
            .any(|range| range.contains(&address.to_canonical()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_holds_addresses_and_ranges_however_they_are_parted() {
        let list =
            AddressList::parse("192.0.2.1 , 10.0.0.0/8\r\n2001:DB8::/32;::1 # 192.0.2.9\n192.0.2");
        let contains = |address: &str| list.contains(address.parse().unwrap());
        assert!(
            [
                "192.0.2.1",
                "::ffff:192.0.2.1",
                "10.9.9.9",
                "2001:db8::7",
                "0:0::1"
            ]
            .into_iter()
            .all(contains)
        );
        assert!(
            !["192.0.2.10", "192.0.2.9", "11.0.0.0", "2001:db9::"]
                .into_iter()
                .any(contains)
        );
        assert_eq!(list.mistakes, ["192.0.2"]);
    }
}
