//! Measures each of Portico's speed figures beside its peer, and prints them as one table.
//!
//! `shop` makes a private copy of a Magento, or unpacks the demo, and `servers` puts PHP-FPM, our
//! daemons and Varnish behind one nginx. Each group of figures has a module. `docs/benchmarks.md`
//! explains the method.

mod entry_points;
mod images;
mod measure;
mod pages;
mod servers;
mod shop;
mod soak;
mod static_files;
#[path = "../../tests/it/support/mod.rs"]
#[allow(dead_code, reason = "the tests use all of it")]
mod support;
mod table;

use std::path::PathBuf;

use clap::{Parser, ValueEnum};

use servers::Servers;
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

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Group {
    /// Plain files, the maintenance page, the relay to PHP, CGI and idle memory
    Entry,
    /// Cached pages, beside PHP and Varnish
    Pages,
    /// A stylesheet from cold, and the first view of a page
    Styles,
    /// A whole static deploy
    Deploy,
    /// One missing product image
    Image,
    /// All sizes of many product images
    Resize,
    /// Ten minutes of mixed load
    Soak,
}

/// What every measurement works with.
struct Bench {
    // Declared first, so that they stop before the shop is removed.
    servers: Servers,
    shop: Shop,
    brief: bool,
}

impl Bench {
    /// How often to repeat something, or for how many seconds.
    fn amount(&self, full: usize) -> usize {
        if self.brief { 1 } else { full }
    }
}

fn main() {
    let options = Options::parse();
    let programs = options
        .programs
        .unwrap_or_else(|| support::programs::path(""));
    let programs = programs
        .canonicalize()
        .expect("there is no such folder of programs");
    let mut shop = match &options.magento {
        Some(root) => Shop::copy_of(root, programs, if options.brief { 2 } else { 24 }),
        None => Shop::demo(programs),
    };
    let servers = Servers::start(&mut shop);
    let mut bench = Bench {
        servers,
        shop,
        brief: options.brief,
    };
    table::print_heading(&bench.shop);
    for &group in Group::value_variants() {
        let is_usual = options.groups.is_empty() && group != Group::Soak;
        if !is_usual && !options.groups.contains(&group) {
            continue;
        }
        match group {
            Group::Entry => entry_points::measure(&mut bench),
            Group::Styles => static_files::measure_styles(&mut bench),
            Group::Deploy => static_files::measure_deploy(&bench),
            _ if !bench.shop.is_magento => {}
            Group::Pages => pages::measure(&bench),
            Group::Image => images::measure_one(&bench),
            Group::Resize => images::measure_all(&bench),
            Group::Soak => soak::measure(&bench),
        }
    }
}
