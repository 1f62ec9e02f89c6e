//! Finds the shop's server blocks in a file that the operator names.

use std::path::Path;

use crate::cli::config::{install, plan};
use crate::cli::host::nginx::{self, Block};
use crate::cli::host::{Config, Directive, Filter, Folder, is_same_file};
use crate::error::{Error, Result};

/// Hides the lines by which a site includes the copies of an earlier run.
pub(super) fn without_copies(_: &Path, text: Vec<u8>) -> Vec<u8> {
    let start = format!("include {}/", plan::FOLDER);
    install::without_lines(&text, |line| {
        line.starts_with(start.as_bytes()) && line.ends_with(b"/*.conf;")
    })
}

/// The whole config in `folder` if it includes `site`, since upstreams and maps may stand anywhere.
pub(super) fn read(site: &Path, folder: &Path, filter: Filter) -> Result<Config> {
    let whole = nginx::read(&folder.join("nginx.conf"), folder, filter).ok();
    let has_site = |config: &Config| config.files.keys().any(|it| is_same_file(it, site));
    match whole.filter(has_site) {
        Some(config) => Ok(config),
        None => nginx::read(site, folder, filter).map(nginx::with_server_block),
    }
}

/// Those with the shop as their root. The config may be for another machine, so failing that,
/// those with rules like Magento's.
pub(super) fn blocks<'a>(config: &'a Config, site: &Path, root: &Path) -> Result<Vec<Block<'a>>> {
    let is_in_site = |block: &Block| {
        let mut all = block.server.descendants().into_iter();
        all.any(|directive| is_same_file(&directive.file, site))
    };
    let mut blocks = nginx::blocks(config, root);
    blocks.retain(is_in_site);
    if blocks.is_empty() {
        let http = nginx::http(config);
        let servers = http.iter().filter(|it| it.is("server") && is_magentos(it));
        let folder = Folder::public_of(root);
        blocks.extend(servers.map(|server| Block::new(server, &http, folder.clone())));
        blocks.retain(|block| is_in_site(block) && !block.passes.is_empty());
    }
    match blocks.is_empty() {
        true => Err(Error::new(format!(
            "{} has no location that passes this shop's index.php to PHP: name the shop's with --site",
            site.display()
        ))),
        false => Ok(blocks),
    }
}

fn is_magentos(server: &Directive) -> bool {
    let mut words = server
        .descendants()
        .into_iter()
        .flat_map(Directive::arguments);
    words.any(|word| word.contains("get.php") || word.contains("|get|"))
}
