//! Finds where nginx hands a shop's scripts to PHP.

mod locations;
pub(super) mod syntax;
mod variables;

use std::path::Path;

pub(crate) use locations::{chosen, passes};
pub(crate) use syntax::read;

use super::site::{Folder, Listener, SCRIPTS, Site, normal_address};
use super::tree::{Config, Directive, Word};
use crate::php;
use variables::Variables;

/// A `server` block.
pub(crate) struct Block<'a> {
    pub(crate) site: Site,
    pub(crate) server: &'a Directive,
    /// What stands beside it in the `http` block.
    pub(crate) http: Vec<&'a Directive>,
    /// Each `fastcgi_pass` that one of the shop's scripts can meet.
    pub(crate) passes: Vec<Pass<'a>>,
}

pub(crate) struct Pass<'a> {
    pub(crate) directive: &'a Directive,
    /// What its argument can stand for: several things, if it has a variable.
    pub(crate) targets: Vec<Target<'a>>,
}

pub(crate) enum Target<'a> {
    Upstream(&'a Directive),
    /// As it is written.
    Address(String),
}

/// The server blocks that run the shop in `root`.
pub(crate) fn blocks<'a>(config: &'a Config, root: &Path) -> Vec<Block<'a>> {
    let http = http(config);
    let servers = http.iter().filter(|directive| directive.is("server"));
    let of_shop = servers.filter_map(|server| {
        let folder = folder(server, &http, root)?;
        Some(Block::new(server, &http, folder))
    });
    of_shop
        .filter(|block| !block.passes.is_empty() && block.site.is_for_visitors())
        .collect()
}

/// The inside of the `http` block. A site's file is such an inside itself.
pub(crate) fn http(config: &Config) -> Vec<&Directive> {
    let top = config.top();
    let block = top.iter().find(|directive| directive.is("http"));
    block.map(|http| http.inside()).unwrap_or(top)
}

/// A file with no server block counts as the inside of one.
pub(crate) fn with_server_block(mut config: Config) -> Config {
    let has_block = http(&config).iter().any(|directive| directive.is("server"));
    if let Some(first) = config.directives.first().filter(|_| !has_block) {
        let (file, span) = (first.file.clone(), first.span.clone());
        let name = Word {
            text: "server".into(),
            span: span.clone(),
        };
        config.directives = vec![Directive {
            words: vec![name],
            block: config.directives,
            is_transparent: false,
            file,
            span,
        }];
    }
    config
}

/// The `server` lines of an upstream that are in use.
pub(crate) fn members(upstream: &Directive) -> Vec<&Directive> {
    let mut members = upstream.inside();
    members.retain(|it| {
        it.is("server") && it.words.len() > 1 && !it.arguments().any(|word| word == "down")
    });
    members
}

/// A root that only some other location has, as for a second host's images, does not count.
fn folder(server: &Directive, http: &[&Directive], root: &Path) -> Option<Folder> {
    let variables = Variables::new(server, http);
    let location = chosen(server, "/index.php").map(Directive::inside);
    let levels = [location.unwrap_or_default(), server.inside(), http.to_vec()];
    let script = levels[0].iter().filter(|it| is_script_parameter(it));
    let script = script.map(|parameter| {
        let path = parameter.argument(1);
        path.trim_end_matches("$fastcgi_script_name")
            .trim_end_matches("/index.php")
    });
    let named = levels.iter().flatten().find(|it| it.is("root"));
    (script.chain(named.map(|root| root.argument(0))))
        .flat_map(|text| variables.values(text))
        .find_map(|path| Folder::of(path.as_ref(), root))
}

fn is_script_parameter(directive: &Directive) -> bool {
    directive.is("fastcgi_param") && directive.argument(0) == "SCRIPT_FILENAME"
}

impl<'a> Block<'a> {
    pub(crate) fn new(server: &'a Directive, http: &[&'a Directive], folder: Folder) -> Self {
        let variables = Variables::new(server, http);
        let target = |value: String| {
            let is_named =
                |it: &&&Directive| it.is("upstream") && it.argument(0).eq_ignore_ascii_case(&value);
            let upstream = http.iter().find(is_named);
            upstream.map_or(Target::Address(value), |it| Target::Upstream(it))
        };
        let pass = |directive: &'a Directive| Pass {
            directive,
            targets: Vec::from_iter(
                variables
                    .values(directive.argument(0))
                    .into_iter()
                    .map(target),
            ),
        };
        let locations = script_locations(server, &folder);
        let passes = Vec::from_iter(locations.into_iter().flat_map(passes).map(pass));
        let mut site = describe(server, http, folder);
        site.prepends_a_file = prepends_a_file(server, &site.folder);
        for target in passes.iter().flat_map(|pass| &pass.targets) {
            match target {
                Target::Address(written) => site.add_address(normal_address(written)),
                Target::Upstream(upstream) => (members(upstream).iter())
                    .for_each(|member| site.add_address(normal_address(member.argument(0)))),
            }
        }
        Self {
            site,
            server,
            http: http.to_vec(),
            passes,
        }
    }
}

/// The locations that take a script by its URL, and those that a request can be sent on to.
fn script_locations<'a>(server: &'a Directive, folder: &Folder) -> Vec<&'a Directive> {
    let scripts = folder.scripts().into_iter();
    let uris = scripts.map(|script| format!("{}{script}", folder.prefix));
    let by_uri = Vec::from_iter(uris.filter_map(|uri| chosen(server, &uri)));
    let names_script = |it: &&Directive| {
        is_script_parameter(it)
            && SCRIPTS
                .iter()
                .any(|script| it.argument(1).ends_with(script))
    };
    let is_meant = |location: &&Directive| {
        by_uri.iter().any(|other| std::ptr::eq(*other, *location))
            || location.argument(0).starts_with('@')
            || location.inside().iter().any(names_script)
    };
    let all = server.descendants().into_iter();
    all.filter(|it| it.is("location"))
        .filter(is_meant)
        .collect()
}

fn prepends_a_file(server: &Directive, folder: &Folder) -> bool {
    let location = chosen(server, &format!("{}index.php", folder.prefix));
    let mut parameters = location.into_iter().flat_map(Directive::inside);
    parameters.any(|it| {
        let values = it.argument(1).replace("\\n", "\n");
        it.is("fastcgi_param") && php::prepends_a_file(values.as_bytes())
    })
}

fn describe(server: &Directive, http: &[&Directive], folder: Folder) -> Site {
    let (inside, all) = (server.inside(), server.descendants());
    let is_guard = |it: &&Directive| ["deny", "auth_basic", "auth_request"].contains(&it.name());
    let paths = all
        .iter()
        .filter(|it| it.is("location") && it.inside().iter().any(is_guard));
    let paths = paths.filter_map(|location| location.arguments().last());
    Site {
        file: server.file.to_path_buf(),
        names: variables::names(server),
        listeners: listeners(&inside, http),
        folder,
        rewrites_bodies: all
            .iter()
            .chain(http)
            .any(|it| it.is("sub_filter") || it.is("subs_filter")),
        guarded_paths: paths
            .filter(|it| it.starts_with('/'))
            .map(String::from)
            .collect(),
        ..Site::default()
    }
}

fn listeners(server: &[&Directive], http: &[&Directive]) -> Vec<Listener> {
    let has = |listen: &Directive, flag| listen.arguments().any(|word| word == flag);
    let listens = Vec::from_iter(
        server
            .iter()
            .filter(|it| it.is("listen") && !has(it, "quic")),
    );
    if listens.is_empty() {
        return Vec::from_iter(Listener::parse("80", false));
    }
    let is_all_secure = server
        .iter()
        .any(|it| it.is("ssl") && it.argument(0) == "on");
    let of_all_servers = Vec::from_iter(http.iter().flat_map(|it| it.inside()));
    let listener = |listen: &&&Directive| {
        // One server block's flags hold for all that share its address.
        let address = listen.argument(0);
        let is_alike = |other: &Directive| other.is("listen") && other.argument(0) == address;
        let holds = |flag| {
            of_all_servers
                .iter()
                .any(|it| is_alike(it) && has(it, flag))
        };
        Listener::parse(address, is_all_secure || holds("ssl")).filter(|_| !holds("proxy_protocol"))
    };
    listens.iter().filter_map(listener).collect()
}
