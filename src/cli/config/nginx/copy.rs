//! An exact location for each script, with the rules of the location that takes it today.

use std::fmt::Write;

use indexmap::IndexSet;

use crate::cli::config::plan::nginx::directories_for_php;
use crate::cli::config::sockets::Sockets;
use crate::cli::config::{install, plan};
use crate::cli::host::nginx::{self, Block};
use crate::cli::host::{Config, Directive, SCRIPTS};
use crate::error::{Error, Result};

const DAEMON: &str = include_str!("../../../../nginx/daemon.conf");
const REQUEST: &str = include_str!("../../../../nginx/request.conf");

/// The lines around a copy. The first ends with a digest of what was copied.
const BEGIN: &str = "# BEGIN Portico's copy";
const END: &str = "# END Portico's copy";

/// Directives of the PHP location that ours replace.
const REPLACED: [&str; 3] = ["fastcgi_pass", "fastcgi_keep_conn", "location"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Connections {
    /// Through upstreams, which belong in the `http` block.
    Kept,
    New,
}

/// How a location runs PHP.
#[derive(PartialEq, Eq, Hash)]
struct Rules {
    /// The argument of `fastcgi_pass`, as it is written.
    php: String,
    /// The other directives, one to a line.
    lines: Vec<String>,
}

pub(super) fn of_stock_location() -> String {
    let rules = || Rules {
        php: "fastcgi_backend".into(),
        lines: Vec::from_iter(
            REQUEST
                .lines()
                .filter(|it| !it.starts_with('#'))
                .map(String::from),
        ),
    };
    let scripts = SCRIPTS.map(|script| (format!("/{script}"), rules()));
    text(scripts.into(), Connections::New)
}

/// A script whose location cannot be copied stays with PHP, but `index.php` must not.
pub(super) fn of(config: &Config, block: &Block, connections: Connections) -> Result<String> {
    let (mut scripts, mut comments) = (Vec::new(), String::new());
    for script in SCRIPTS {
        let uri = format!("{}{script}", block.site.folder.prefix);
        match copyable(block, &uri) {
            Ok(location) => scripts.push((uri, rules(config, block, location)?)),
            Err(reason) if script == SCRIPTS[0] => {
                return Err(Error::new(format!(
                    "the location for {uri} cannot be copied, because it {reason}: \
                     use portico enable, or --out with portico daemon"
                )));
            }
            Err(reason) => comments += &format!("# {uri} stays as it is: its location {reason}.\n"),
        }
    }
    Ok(comments + &text(scripts, connections))
}

/// The first line of the copy in `text`, which changes whenever the location does.
pub(super) fn mark(text: &str) -> Option<&str> {
    text.lines().map(str::trim).find(|it| it.starts_with(BEGIN))
}

pub(super) fn removed_from(text: &[u8]) -> Vec<u8> {
    let mut is_inside = false;
    install::without_lines(text, |line| {
        let is_ours = is_inside || line.starts_with(BEGIN.as_bytes());
        is_inside = is_ours && line != END.as_bytes();
        is_ours
    })
}

fn copyable<'a>(block: &Block<'a>, uri: &str) -> Result<&'a Directive, &'static str> {
    let location = nginx::chosen(block.server, uri).ok_or("is missing")?;
    let is_among = |all: &[&Directive], one| all.iter().any(|it| std::ptr::eq(*it, one));
    let passes = nginx::passes(location);
    let ways = block
        .passes
        .iter()
        .filter(|it| is_among(&passes, it.directive));
    let has_capture = |word: &str| {
        word.split('$')
            .skip(1)
            .any(|it| it.trim_start_matches('{').starts_with(char::is_numeric))
    };
    let names_capture = |pattern: &str| {
        let mut groups = pattern.split("(?").skip(1);
        groups.any(|it| it.starts_with(['<', 'P']) && !it[1..].starts_with(['=', '!']))
    };
    let mut words = location
        .descendants()
        .into_iter()
        .flat_map(Directive::arguments);
    // A variable whose values the config does not show may have several.
    let pools = ways.map(|pass| {
        if pass.targets.is_empty() {
            2
        } else {
            pass.targets.len()
        }
    });
    match pools.sum() {
        0 => Err("runs no PHP"),
        2.. => Err("chooses among several pools"),
        _ if location.argument(0).starts_with('=') => Err("is an exact one already"),
        _ if !is_among(&block.server.inside(), location) => Err("stands within another"),
        _ if words.any(has_capture) || location.arguments().any(names_capture) => {
            Err("uses parts of its pattern")
        }
        1 => Ok(location),
    }
}

fn rules(config: &Config, block: &Block, location: &Directive) -> Result<Rules> {
    let source = |directive: &Directive| config.source(&directive.file, directive.span.clone());
    let mut lines = Vec::new();
    collect(&location.block, &mut |directive| {
        lines.push(directories_for_php(directive)?.unwrap_or_else(|| source(directive)));
        Ok(())
    })?;
    // Our own `error_page` would hide those that the location inherits.
    let levels = [location.inside(), block.server.inside(), block.http.clone()];
    let has_pages = |level: &Vec<&Directive>| level.iter().any(|it| it.is("error_page"));
    if let Some(level @ 1..) = levels.iter().position(has_pages) {
        lines.extend(
            levels[level]
                .iter()
                .filter(|it| it.is("error_page"))
                .map(|it| source(it)),
        );
    }
    let php = format!("\"{}\"", nginx::passes(location)[0].argument(0));
    Ok(Rules { php, lines })
}

/// An include stays one, so that later edits of its file count, unless it holds what must go.
fn collect(
    directives: &[Directive],
    keep: &mut impl FnMut(&Directive) -> Result<()>,
) -> Result<()> {
    let is_replaced = |directive: &Directive| REPLACED.contains(&directive.name());
    for directive in directives.iter().filter(|it| !is_replaced(it)) {
        let must_change = |it: &&Directive| is_replaced(it) || it.argument(0) == "MAGE_DIRS";
        match directive.is_transparent && directive.inside().iter().any(must_change) {
            true => collect(&directive.block, keep)?,
            false => keep(directive)?,
        }
    }
    Ok(())
}

fn text(scripts: Vec<(String, Rules)>, connections: Connections) -> String {
    let copied = (scripts.iter()).map(|(uri, it)| format!("{uri}{}{}", it.php, it.lines.concat()));
    let digest = plan::digest(&String::from_iter(copied));
    let mut text = format!(
        "{BEGIN} {digest}\n\
         # Sends Magento's scripts to Portico's three daemons. Include this in the shop's server block.\n\
         # It is a copy of the site's PHP location: make it anew after you change that.\n",
    );
    let ours = DAEMON.replace("include portico/request.conf;", "");
    let ours = ours.trim_end().replace('\n', "\n    ");
    let mut fallbacks = IndexSet::new();
    for (uri, rules) in scripts {
        let (pass, lines) = (pass(&uri, connections), rules.lines.join("\n    "));
        let mut ours = ours.replace("_down", &format!("_down{}", fallbacks.insert_full(rules).0));
        if lines.contains("postpone_output") {
            ours = ours.replace("postpone_output", "# Set below: postpone_output");
        }
        write!(
            text,
            "\nlocation = {uri} {{\n    {pass}\n    {ours}\n    {lines}\n}}\n"
        )
        .ok();
    }
    for (number, Rules { php, lines }) in fallbacks.iter().enumerate() {
        let lines = lines.join("\n    ");
        text += &format!(
            r#"
# While a daemon is down PHP answers, but never a POST that the daemon may have acted on.
location @portico_down{number} {{
    set $portico_sent "$request_method:$upstream_bytes_sent";
    if ($portico_sent !~ "^(GET|HEAD):|:0$") {{
        return 502;
    }}
    fastcgi_pass {php};
    fastcgi_keep_conn off;
    {lines}
}}
"#
        );
    }
    text + END + "\n"
}

fn pass(uri: &str, connections: Connections) -> String {
    let program = match uri.rsplit('/').next() {
        Some("static.php") => "static",
        Some("get.php") => "media",
        _ => "index",
    };
    match connections {
        Connections::New => format!("fastcgi_pass unix:{}/{program}.sock;", Sockets::USUAL),
        Connections::Kept if uri.ends_with("/index.php") => "fastcgi_pass portico_index;
    if ($request_method !~ ^(GET|HEAD)$) {
        fastcgi_pass portico_index_once;
    }"
        .into(),
        Connections::Kept => format!("fastcgi_pass portico_{program};"),
    }
}
