//! `portico config nginx`: the shipped config, with the directives of the shop's own PHP location.

mod site;
mod syntax;

use std::path::{Path, PathBuf};

use super::{Sockets, install};
use crate::error::{Context, Error, Result};
use crate::shop::Shop;
use site::PhpLocation;
use syntax::ConfigFile;

const SERVER: &str = include_str!("../../../../nginx/server.conf");
const DAEMON: &str = include_str!("../../../../nginx/daemon.conf");
const REQUEST: &str = include_str!("../../../../nginx/request.conf");
const UPSTREAMS: &str = include_str!("../../../../nginx/upstreams.conf");
const WEBP: &str = include_str!("../../../../nginx/webp.conf");

const USUAL_NGINX_FOLDER: &str = "/etc/nginx";

/// Holds a folder for each server block, inside nginx's own.
const FOLDER: &str = "portico.d";

#[derive(clap::Args)]
pub(in crate::cli) struct Options {
    /// The file with the shop's server block [default: the shop's nginx.conf or nginx.conf.sample]
    #[arg(long, value_name = "FILE")]
    site: Option<PathBuf>,

    /// Write the config into nginx's folder, with kept connections, and include it in --site
    #[arg(long, value_name = "DIR", requires = "site")]
    out: Option<PathBuf>,

    #[command(flatten)]
    sockets: Sockets,
}

pub(super) fn run(options: &Options, shop: &Shop) -> Result<String> {
    let nginx_folder = std::path::absolute(
        options
            .out
            .as_deref()
            .unwrap_or(USUAL_NGINX_FOLDER.as_ref()),
    )?;
    let stock = ["nginx.conf", "nginx.conf.sample"].map(|name| shop.root().join(name));
    let site = options
        .site
        .as_ref()
        .or(stock.iter().find(|path| path.is_file()));
    let site = site.map(|path| ConfigFile::read(path)).transpose()?;
    let servers = match &site {
        Some(site) => site::servers(site, &nginx_folder)?,
        None => vec![(0, shipped_location())],
    };
    let name = site
        .as_ref()
        .map(|site| site.path.display().to_string())
        .unwrap_or_default();
    let (_, first) = servers.first().context(|| {
        format!("{name} has no location that passes index.php, static.php and get.php to PHP: name the shop's with --site")
    })?;
    let webp = if shop.settings().flag("media_webp", false)? {
        format!("\n{WEBP}")
    } else {
        String::new()
    };

    if let (Some(site), Some(_)) = (&site, &options.out) {
        let configs = servers
            .iter()
            .map(|(at, php)| (*at, server_config(php) + &webp));
        return write(site, configs.collect(), &nginx_folder, &options.sockets);
    }
    if servers.iter().any(|(_, php)| php != first) {
        return Err(Error::new(format!(
            "the server blocks in {name} each need their own config: use --out"
        )));
    }
    Ok(options
        .sockets
        .applied_to(&without_upstreams(&server_config(first)))
        + &webp)
}

fn shipped_location() -> PhpLocation {
    let lines = REQUEST.lines().filter(|line| !line.starts_with('#'));
    PhpLocation {
        backend: "fastcgi_backend".into(),
        directives: lines.map(|line| format!("{line}\n")).collect(),
        sets_recursion: false,
    }
}

/// All that goes into a server block, as one file.
fn server_config(php: &PhpLocation) -> String {
    let inline = |text: &str, name: &str, content: &str| {
        let indented = content.trim_end().replace('\n', "\n    ");
        text.replace(&format!("include portico/{name};"), &indented)
    };
    let mut config = SERVER.replace("fastcgi_backend", &php.backend);
    if php.sets_recursion {
        config = config.replace(
            "recursive_error_pages",
            "# Set by the site: recursive_error_pages",
        );
    }
    inline(
        &inline(&config, "daemon.conf", DAEMON),
        "request.conf",
        &php.directives,
    )
}

/// Upstreams belong in the http block, so a file that stands alone names the sockets instead.
fn without_upstreams(config: &str) -> String {
    let mut config = config.replace("portico_index_once;", "portico_index;");
    for name in super::PROGRAMS {
        let socket = format!("pass unix:{}/{name}.sock;", Sockets::USUAL);
        config = config.replace(&format!("pass portico_{name};"), &socket);
    }
    config
}

fn write(
    site: &ConfigFile,
    configs: Vec<(usize, String)>,
    nginx_folder: &Path,
    sockets: &Sockets,
) -> Result<String> {
    let upstreams = nginx_folder.join("conf.d/portico.conf");
    let mut report = install::file(
        &upstreams,
        &sockets.applied_to(UPSTREAMS),
        install::READABLE,
    )?;
    let site_name = site.path.file_name().unwrap_or_default().to_string_lossy();
    let site_name = site_name.replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    // An earlier run's lines go first, since server blocks may have moved since then.
    let earlier = format!("include {FOLDER}/{site_name}/");
    let without_ours =
        |text| install::without_lines(text, |line| line.starts_with(earlier.as_bytes()));
    let (mut edited, mut copied) = (Vec::new(), 0);
    for (number, (at, config)) in (1..).zip(configs) {
        let folder = format!("{FOLDER}/{site_name}/{number}");
        report += &install::file(
            &nginx_folder.join(&folder).join("server.conf"),
            &config,
            install::READABLE,
        )?;
        edited.extend(without_ours(&site.bytes[copied..at]));
        // A pattern may match nothing, so deleting the folder is all it takes to go back.
        insert_line(&mut edited, &format!("include {folder}/*.conf;"));
        copied = at;
    }
    edited.extend(without_ours(&site.bytes[copied..]));
    report += &install::edit(&site.path, &edited)?;
    let ours = nginx_folder.join(FOLDER);
    Ok(format!(
        "{report}Now run: nginx -s reload\nTo go back, delete {} and reload again.\n",
        ours.display()
    ))
}

/// Adds `line` as a line of its own, keeping the indent for the directive that follows `text`.
fn insert_line(text: &mut Vec<u8>, line: &str) {
    let line_start = memchr::memrchr(b'\n', text).map_or(0, |end| end + 1);
    let mut indent = text[line_start..].to_vec();
    if !indent.trim_ascii().is_empty() {
        indent.clear();
        text.push(b'\n');
    }
    text.extend([line.as_bytes(), b"\n", &indent].concat());
}
