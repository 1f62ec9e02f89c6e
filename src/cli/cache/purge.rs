//! `portico cache purge`.

use std::path::Path;

use clap::Args;

use crate::apps::index::page_cache::{self, Purge};
use crate::cli::node::Node;
use crate::cli::{output, owner};
use crate::error::{Error, Result};
use crate::shop::Shop;

#[derive(Args)]
#[group(required = true, multiple = false)]
pub(in crate::cli) struct Options {
    /// A page's URL or path. It is dropped for every kind of visitor
    url: Option<String>,
    /// Drop the pages with this Magento tag, such as cat_p_12. May be repeated
    #[arg(long = "tag", value_name = "TAG", value_delimiter = ',')]
    tags: Vec<String>,
    /// Drop every page
    #[arg(long)]
    all: bool,
}

pub(super) fn run(root: &Path, options: &Options) -> Result<()> {
    owner::ShopUser::of(root)?.assume()?;
    let shop = Shop::at(root)?;
    if !shop.settings().http_cache.get()? {
        return Err(Error::new(
            "this shop uses Magento's built-in cache: run `bin/magento cache:clean full_page`",
        ));
    }
    let purge = match options {
        Options { url: Some(url), .. } => Purge::Url(url.clone()),
        Options { all: true, .. } => Purge::All,
        Options { tags, .. } => Purge::Tags(tags.clone()),
    };
    page_cache::purge(&shop, &purge)?;
    // A single node is this one.
    let nodes = Some(Node::all_of(&shop)?).filter(|nodes| nodes.len() > 1);
    let sent = nodes.iter().flatten().map(|node| node.send(&purge));
    let failures = Vec::from_iter(sent.filter_map(|sent| Some(sent.err()?.to_string())));
    match failures.is_empty() {
        true => output::print("Purged.\n"),
        false => Err(Error::new(failures.join("; ")).context("purged here, but not everywhere")),
    }
}
