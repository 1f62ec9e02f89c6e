//! Measures each of Portico's speed figures beside its peer, and prints them as one table.
//!
//! `shop` makes a private copy of a Magento, or unpacks the demo. `servers` puts it on loopback,
//! and `traffic` visits it. Each group of figures has a module in `groups`. `docs/benchmarks.md`
//! explains the method.

mod bench;
mod groups;
mod measure;
mod servers;
mod shop;
#[path = "../../tests/it/support/mod.rs"]
#[allow(dead_code, reason = "the tests use all of it")]
mod support;
mod table;
mod traffic;

use std::path::PathBuf;

use clap::{Parser, ValueEnum};

use bench::Bench;
use groups::Group;
use shop::Shop;

/// Measure Portico beside PHP and other peers
#[derive(Parser)]
struct Options {
    /// The groups of figures to measure [default: all but soak]
    groups: Vec<Group>,

    /// An installed Magento, of which a private copy is measured [default: the demo shop]
    #[arg(long, value_name = "DIR")]
    magento: Option<PathBuf>,

    /// Measure the programs in this folder, and not those just built
    #[arg(long, value_name = "DIR")]
    programs: Option<PathBuf>,

    /// Run everything once and briefly, which shows only that it works
    #[arg(long)]
    brief: bool,

    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let options = Options::parse();
    let programs = options
        .programs
        .unwrap_or_else(|| support::programs::path(""));
    let programs = programs
        .canonicalize()
        .expect("there is no such folder of programs");
    let shop = match &options.magento {
        Some(root) => Shop::copy_of(root, programs, if options.brief { 2 } else { 24 }),
        None => Shop::demo(programs),
    };
    let mut bench = Bench::start(shop, options.brief);
    table::print_heading(&bench.shop.describe());
    for &group in Group::value_variants() {
        let is_usual = options.groups.is_empty() && group != Group::Soak;
        if is_usual || options.groups.contains(&group) {
            group.measure(&mut bench);
        }
    }
}
