//! The groups of figures, in the order of the table.

mod capacity;
mod daemon;
mod entry_points;
mod hosting;
mod images;
mod pages;
mod shoppers;
mod soak;
mod static_files;
mod varnish;

use clap::ValueEnum;

use crate::bench::Bench;
use crate::servers::Cache;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Group {
    /// Shoppers with carts and adverts while products are saved, beside PHP alone and Varnish
    Shoppers,
    /// How often PHP is asked, and the rate of hits, beside Varnish
    Varnish,
    /// Purging and memory with 100,000 cached pages
    Capacity,
    /// Hits from Magento's built-in page cache
    Pages,
    /// Shared hosting, beside the same Apache without Portico
    Hosting,
    /// The one daemon beside the three, the relay to PHP, and idle memory
    Daemon,
    /// Plain files and the maintenance page
    Entry,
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

impl Group {
    pub fn measure(self, bench: &mut Bench) {
        if !matches!(self, Self::Shoppers | Self::Varnish) && bench.cache != Cache::BuiltIn {
            bench.start_anew(Cache::BuiltIn);
        }
        match self {
            Self::Capacity => capacity::measure(bench),
            Self::Hosting => hosting::measure(bench),
            Self::Daemon => daemon::measure(bench),
            Self::Entry => entry_points::measure(bench),
            Self::Styles => static_files::measure_styles(bench),
            Self::Deploy => static_files::measure_deploy(bench),
            _ if !bench.shop.is_magento => {}
            Self::Shoppers => shoppers::measure(bench),
            Self::Varnish => varnish::measure(bench),
            Self::Pages => pages::measure(bench),
            Self::Image => images::measure_one(bench),
            Self::Resize => images::measure_all(bench),
            Self::Soak => soak::measure(bench),
        }
    }
}
