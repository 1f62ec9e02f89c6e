//! What every group works with: the shop, its servers, and the common ways to time them.

use crate::measure::{Load, Run, median, median_time};
use crate::servers::{Cache, Site};
use crate::shop::Shop;
use crate::support::http::Client;
use crate::support::programs::Visit;
use crate::table::Value;

/// Requests that take a page from not being cached to being a hit, with some to spare.
pub const WARM_UP: usize = 5;

pub struct Bench {
    // Declared first, so that the servers stop before the shop is removed.
    pub site: Site,
    pub shop: Shop,
    pub cache: Cache,
    pub brief: bool,
}

impl Bench {
    pub fn start(mut shop: Shop, brief: bool) -> Self {
        let site = Site::start(&mut shop);
        if shop.is_magento {
            shop.find_files_in(&site.get(site.php, "/", 200).text(), "mage/url.js");
        }
        Self {
            site,
            shop,
            cache: Cache::BuiltIn,
            brief,
        }
    }

    /// Sets the shop to this page cache, with all its caches empty and new servers.
    pub fn start_anew(&mut self, cache: Cache) {
        self.site.start_anew(&mut self.shop, cache);
        self.cache = cache;
    }

    /// How often to repeat something, or for how many seconds.
    pub fn amount(&self, full: usize) -> usize {
        self.either(full, 1)
    }

    pub fn either<T>(&self, full: T, brief: T) -> T {
        if self.brief { brief } else { full }
    }

    /// Makes the home page a hit for one of Portico's ways.
    pub fn warm(&self, way: Client) {
        let [.., last] = [(); WARM_UP].map(|()| self.site.get(way, "/", 200));
        assert_eq!(last.header("X-Portico-Cache"), Some("hit"));
    }

    /// The load on one path, of which every answer must be an error or none.
    pub fn load(&self, way: Client, path: &str, status: u16, connections: usize) -> Load {
        self.site.get(way, path, status);
        let (url, host) = (way.url(path), self.site.host());
        let load = Load::on(&url, &host, connections, self.amount(2));
        let refusals = if status < 400 { 0 } else { load.requests };
        assert_eq!((load.refusals, load.socket_errors), (refusals, 0), "{path}");
        load
    }

    /// The median rate of each way. They take turns, so that a busy moment hits them alike.
    pub fn rates<const N: usize>(&self, ways: [Client; N], path: &str, status: u16) -> [Value; N] {
        let rate = |way: Client| {
            // More than PHP has workers would only leave a queue behind for the next turn.
            let is_php = way.port == self.site.php.port;
            self.load(way, path, status, if is_php { 8 } else { 32 })
                .rate
        };
        let rounds = Vec::from_iter((0..self.amount(7)).map(|_| ways.map(rate)));
        std::array::from_fn(|way| Value::PerSecond(median(rounds.iter().map(|round| round[way]))))
    }

    /// One request as plain CGI, whose output must hold `expected`. Returns its seconds.
    pub fn cgi(&self, program: &str, uri: &str, expected: &str) -> f64 {
        let visit = Visit::new(&self.shop.root, uri)
            .header("Host", self.site.host())
            .header("Accept-Encoding", "gzip")
            .header("X-Portico-Debug", "1");
        let mut command = self.shop.program(program);
        for (name, value) in visit.vars {
            command.env(name, String::from_utf8(value).unwrap());
        }
        let run = Run::of(&mut command);
        assert!(
            run.output.to_lowercase().contains(expected),
            "{program} {uri}: {:.500}",
            run.output
        );
        run.seconds
    }

    /// The median time of such a request.
    pub fn cgi_time(&self, program: &str, uri: &str, expected: &str) -> Value {
        // The first requests fill the caches on disk.
        for _ in 0..WARM_UP {
            self.cgi(program, uri, "");
        }
        median_time(self.amount(101), || self.cgi(program, uri, expected))
    }
}
