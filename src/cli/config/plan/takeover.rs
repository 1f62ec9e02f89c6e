//! Takes the three programs out of a site that `portico config`, or the manual, has put them in.
//!
//! Their rules win over the site's own way to PHP, which is still there. So without them the site
//! is one like any other.

use super::{FOLDER, Plan, digest, heading, label};
use crate::cli::config::PROGRAMS;
use crate::cli::host::{Directive, Host, Kind, apache, nginx};
use crate::error::{Error, Result};

/// The name of the location in which PHP answers while a program is down, up to its number.
const FALLBACK: &str = "@portico_down";

/// The location for WebP twins, which stands in the same file and needs no program.
const WEBP: &str = "/media/catalog/product/cache/";

const ACCESS_RULES: [&str; 6] = [
    "allow",
    "deny",
    "satisfy",
    "auth_basic",
    "auth_request",
    "limit_req",
];

/// The edits, and `host` as it will be after them. `None` if the site has no such rules.
pub(crate) fn plan(host: &Host) -> Result<Option<(Plan, Host)>> {
    let (config, root) = (&host.config, &host.sites[0].folder.root);
    let mut retired = Vec::new();
    match host.server.kind {
        Kind::Nginx => (nginx::blocks(config, root).iter())
            .for_each(|it| in_nginx(&it.server.block, &mut retired)),
        Kind::Apache => (apache::hosts(config, root).iter()).for_each(|it| {
            let directives = it.section.map_or(&config.directives, |it| &it.block);
            in_apache(directives, &mut retired);
        }),
        Kind::Caddy => {}
    }
    if retired.is_empty() {
        return Ok(None);
    }
    let after = host.without(&retired);
    if after.sites.len() < host.sites.len() {
        return Err(Error::new(format!(
            "the site in {} reaches PHP only through Portico's three programs: \
             give it Magento's PHP location again",
            host.sites[0].file.display()
        )));
    }
    if host.server.kind == Kind::Nginx {
        expect_no_rule_lost(host, &after)?;
    }
    let (mut plan, label) = (Plan::default(), label(root));
    for directive in retired {
        let mut text = String::new();
        if let Some(webp) = directive.inside().into_iter().find(|it| is_webp(it)) {
            let location = config.source(&webp.file, webp.span.clone());
            let name = format!("{FOLDER}/portico-{label}-{}.conf", digest(&location));
            let path = host.server.folder().join(&name);
            plan.files.insert(path, heading(root) + &location + "\n");
            text = format!("include {name};");
        }
        plan.overrule(config, directive, &text, &label);
    }
    Ok(Some((plan, after)))
}

/// Other sites may include the same file, so where it has nothing else, its `include` goes.
fn in_nginx<'a>(directives: &'a [Directive], found: &mut Vec<&'a Directive>) {
    let may_go = |it: &&Directive| {
        is_programs(it) || is_webp(it) || it.is_transparent || it.is("recursive_error_pages")
    };
    for directive in directives {
        let inside = directive.inside();
        let is_whole_file = inside.iter().any(|it| is_programs(it)) && inside.iter().all(may_go);
        match directive.is_transparent {
            true if is_whole_file => found.push(directive),
            true => in_nginx(&directive.block, found),
            false => found.extend(is_programs(directive).then_some(directive)),
        }
    }
}

fn is_programs(location: &Directive) -> bool {
    let names_fallback = |it: &Directive| it.arguments().any(|word| word.starts_with(FALLBACK));
    let mut pages = location
        .inside()
        .into_iter()
        .filter(|it| it.is("error_page"));
    location.is("location") && (names_fallback(location) || pages.any(names_fallback))
}

fn is_webp(location: &Directive) -> bool {
    location.is("location") && location.argument(0) == WEBP
}

/// Finds each `Include` of a file that has nothing else.
fn in_apache<'a>(directives: &'a [Directive], found: &mut Vec<&'a Directive>) {
    let names_program = |word: &str| {
        PROGRAMS.iter().any(|name| {
            word.contains(&format!("/{name}.sock")) || word == format!("fcgi://portico-{name}")
        })
    };
    let is_programs = |directive: &Directive| {
        let all = directive.descendants().into_iter().chain([directive]);
        !directive.is("<VirtualHost") && all.flat_map(Directive::arguments).any(names_program)
    };
    for directive in directives.iter().filter(|it| it.is_transparent) {
        let is_file = !directive.name().starts_with('<') && !directive.block.is_empty();
        match is_file && directive.block.iter().all(is_programs) {
            true => found.push(directive),
            false => in_apache(&directive.block, found),
        }
    }
}

/// The check from this machine would not notice that a rule for other visitors has gone.
fn expect_no_rule_lost(before: &Host, after: &Host) -> Result<()> {
    let root = &before.sites[0].folder.root;
    let [before, after] = [before, after].map(|host| nginx::blocks(&host.config, root));
    let matters = |rule: &&Directive| {
        ACCESS_RULES.contains(&rule.name())
            || (rule.is("fastcgi_param") && rule.argument(0).starts_with("MAGE"))
    };
    for (old, new) in before.iter().zip(&after) {
        for location in old.server.inside().into_iter().filter(|it| is_programs(it)) {
            let uri = location.argument(1);
            let Some(successor) = nginx::chosen(new.server, uri).filter(|_| !uri.is_empty()) else {
                continue;
            };
            let kept = successor.inside();
            let is_kept = |rule: &&Directive| {
                (kept.iter()).any(|it| it.is(rule.name()) && it.arguments().eq(rule.arguments()))
            };
            let mut rules = location.inside().into_iter().filter(matters);
            if let Some(lost) = rules.find(|it| !is_kept(it)) {
                return Err(Error::new(format!(
                    "the daemon would take the place of Portico's three programs, and {uri} would \
                     lose `{} {}` of {}: add that to the site's PHP location in {}",
                    lost.name(),
                    lost.argument(0),
                    lost.file.display(),
                    successor.file.display()
                )));
            }
        }
    }
    Ok(())
}
