//! Finds where Apache hands a shop's scripts to PHP.

mod handlers;
mod proxy;
pub(super) mod syntax;

use std::path::Path;

pub(crate) use proxy::Proxy;
pub(crate) use syntax::{Start, read};

use super::site::{Folder, Listener, Site, is_porticos};
use super::tree::{Config, Directive, is_match};
use crate::cli::owner::read_config;
use handlers::Search;

/// A `<VirtualHost>`, or the main server if it has none.
pub(crate) struct VirtualHost<'a> {
    pub(crate) site: Site,
    pub(crate) section: Option<&'a Directive>,
    /// A directive before which more can stand for this host.
    pub(crate) anchor: &'a Directive,
    /// Empty if PHP runs in another way, as mod_php does.
    pub(crate) routes: Vec<Route<'a>>,
}

/// How a script comes to PHP-FPM.
pub(crate) struct Route<'a> {
    pub(crate) script: String,
    pub(crate) proxy: Proxy,
    pub(crate) by: By<'a>,
}

pub(crate) enum By<'a> {
    /// Under these expressions.
    Handler(Vec<String>),
    ProxyPassMatch(&'a Directive),
}

/// The virtual hosts that serve the shop in `root`.
pub(crate) fn hosts<'a>(config: &'a Config, root: &Path) -> Vec<VirtualHost<'a>> {
    let main = config.top();
    let sections = main.iter().filter(|it| it.is("<VirtualHost"));
    let of_shop = sections.filter_map(|it| VirtualHost::new(config, Some(it), root));
    let mut hosts = Vec::from_iter(of_shop);
    if hosts.is_empty() {
        hosts.extend(VirtualHost::new(config, None, root));
    }
    hosts
}

/// Whether the shop's own `.htaccess` replaces text in pages, under whatever `<IfModule>`.
pub(crate) fn has_substitute(root: &Path) -> bool {
    [".htaccess", "pub/.htaccess"].iter().any(|name| {
        let text = read_config(&root.join(name))
            .ok()
            .flatten()
            .unwrap_or_default();
        is_match(r"(?im)^\s*Substitute\s", &String::from_utf8_lossy(&text))
    })
}

impl<'a> VirtualHost<'a> {
    fn new(config: &'a Config, section: Option<&'a Directive>, root: &Path) -> Option<Self> {
        let own = section.map_or_else(|| config.top(), Directive::inside);
        let mut all = section.map(|_| config.top()).unwrap_or_default();
        all.retain(|it| !it.is("<VirtualHost"));
        all.extend(&own);
        let document_root = *all.iter().rfind(|it| it.is("DocumentRoot"))?;
        let folder = Folder::of(document_root.argument(0).as_ref(), root)?;
        let htaccess =
            [&folder.root, &folder.public].map(|it| (it, syntax::read_htaccess(it, config)));

        let mut routes = Vec::new();
        for script in folder.scripts() {
            let (file, uri) = (
                folder.public.join(&script),
                format!("{}{script}", folder.prefix),
            );
            let mut rules = all.iter().filter(|it| it.is("ProxyPassMatch"));
            if let Some((rule, proxy)) =
                rules.find_map(|it| Some((it, Proxy::of_match(it, &uri, &all)?)))
            {
                let by = By::ProxyPassMatch(rule);
                routes.push(Route { script, proxy, by });
                continue;
            }
            let mut search = Search::new(&file, &uri);
            search.in_server(&all);
            for (folder, rules) in &htaccess {
                search.in_htaccess(&rules.top(), folder);
            }
            routes.extend(search.winners().into_iter().filter_map(|handler| {
                let proxy = Proxy::parse(handler.name.strip_prefix("proxy:")?, &all)?;
                let by = By::Handler(handler.conditions);
                let script = script.clone();
                Some(Route { script, proxy, by })
            }));
        }

        let mut site = describe(section, &own, &all);
        site.rewrites_bodies = has_substitute(root)
            || with_descendants(all.iter().copied()).any(|it| it.is("Substitute"));
        site.file = section.unwrap_or(document_root).file.to_path_buf();
        site.folder = folder;
        let words = with_descendants(all.iter().copied()).flat_map(Directive::arguments);
        let named = words.filter_map(|word| Proxy::parse(word.trim_start_matches("proxy:"), &[]));
        let ours = named
            .map(|proxy| proxy.address)
            .filter(|it| is_porticos(it));
        for address in routes.iter().map(|it| it.proxy.address.clone()).chain(ours) {
            site.add_address(address);
        }
        let anchor = section.map_or(Some(document_root), |it| it.block.first())?;
        site.is_for_visitors().then_some(Self {
            site,
            section,
            anchor,
            routes,
        })
    }
}

fn with_descendants<'a>(
    directives: impl Iterator<Item = &'a Directive>,
) -> impl Iterator<Item = &'a Directive> {
    directives.flat_map(|it| [vec![it], it.descendants()].concat())
}

fn describe(section: Option<&Directive>, own: &[&Directive], all: &[&Directive]) -> Site {
    let is_secure = own
        .iter()
        .any(|it| it.is("SSLEngine") && it.argument(0).eq_ignore_ascii_case("on"));
    let listens = all.iter().filter(|it| it.is("Listen"));
    let bound = Vec::from_iter(listens.filter_map(|it| Listener::parse(it.argument(0), is_secure)));
    // A wildcard stands for whatever the server listens on.
    let listeners = |address: &str| match address.split_once(':').unwrap_or((address, "*")) {
        ("*" | "_default_", port) => Vec::from_iter(
            (bound.iter().copied())
                .filter(|it| port == "*" || it.address.port().to_string() == port),
        ),
        _ => Vec::from_iter(Listener::parse(address, is_secure)),
    };
    let names = own
        .iter()
        .filter(|it| it.is("ServerName") || it.is("ServerAlias"));
    let names = names.flat_map(|it| it.arguments());
    let hosts = names.filter_map(|name| name.rsplit("://").next()?.split(':').next());
    let locations = all
        .iter()
        .filter(|it| it.is("<Location") && it.inside().iter().any(|it| it.is("Require")));
    Site {
        names: hosts.map(String::from).collect(),
        listeners: match section {
            Some(section) => section.arguments().flat_map(listeners).collect(),
            None => bound.clone(),
        },
        guarded_paths: locations.map(|it| it.argument(0).into()).collect(),
        ..Site::default()
    }
}
