//! Where a URL of mod_proxy leads.

use crate::cli::host::site::normal_address;
use crate::cli::host::tree::Directive;

/// A way to PHP-FPM.
#[derive(PartialEq, Eq, Hash, Clone)]
pub(crate) struct Proxy {
    /// In the form of the setting `php`.
    pub(crate) address: String,
    /// The part that starts with `fcgi://`.
    pub(crate) url: String,
    /// Those of the worker that the URL names, such as `timeout=600`.
    pub(crate) parameters: Vec<String>,
    /// Whether that worker would lead to PHP whatever socket stands before its URL.
    pub(crate) is_tied: bool,
}

impl Proxy {
    /// From `[unix:PATH|]fcgi://HOST[:PORT][/PATH]`. `directives` may define its worker.
    pub(super) fn parse(text: &str, directives: &[&Directive]) -> Option<Self> {
        let (socket, url) = split(text);
        let host = url.strip_prefix("fcgi://")?.split('/').next()?;
        let is_its = |worker: &&&Directive| {
            let named = split(worker.argument(0)).1.trim_end_matches('/');
            (worker.is("<Proxy") || worker.is("ProxySet")) && named == format!("fcgi://{host}")
        };
        let (mut parameters, mut tied_socket) = (Vec::new(), None);
        for worker in directives.iter().filter(is_its) {
            let sets = worker.inside().into_iter().filter(|it| it.is("ProxySet"));
            let words = worker
                .arguments()
                .skip(1)
                .chain(sets.flat_map(Directive::arguments));
            parameters.extend(words.map(str::to_ascii_lowercase));
            tied_socket = tied_socket.or(split(worker.argument(0)).0);
        }
        // A section without parameters defines no worker.
        let tied_socket = tied_socket.filter(|_| !parameters.is_empty());
        let is_reused = parameters
            .iter()
            .any(|it| it == "enablereuse=on" || it == "disablereuse=off");
        Some(Self {
            address: match tied_socket.or(socket) {
                Some(socket) => normal_address(socket),
                None if host.contains(':') => host.into(),
                None => format!("{host}:8000"),
            },
            url: url.into(),
            parameters,
            is_tied: tied_socket.is_some() || is_reused,
        })
    }

    /// Where this `ProxyPassMatch` sends `uri`, if it takes it.
    pub(super) fn of_match(rule: &Directive, uri: &str, directives: &[&Directive]) -> Option<Self> {
        let regex = fancy_regex::Regex::new(rule.argument(0)).ok()?;
        let groups = regex.captures(uri).ok()??;
        let mut target = rule.argument(1).to_owned();
        if !target.contains('$') {
            target += uri;
        }
        for number in 0..10 {
            let group = groups.get(number).map_or("", |group| group.as_str());
            target = target.replace(&format!("${number}"), group);
        }
        let mut proxy = Self::parse(&target, directives)?;
        proxy
            .parameters
            .extend(rule.arguments().skip(2).map(str::to_ascii_lowercase));
        Some(proxy)
    }
}

fn split(text: &str) -> (Option<&str>, &str) {
    let halves = text.split_once('|');
    halves.map_or((None, text), |(socket, url)| (Some(socket), url))
}
