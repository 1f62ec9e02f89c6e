//! A visitor who keeps cookies as a browser does, and whose choices follow from a seed.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::Instant;

use fastrand::Rng;
use flate2::read::GzDecoder;

use super::catalog::Product;
use crate::support::http::{Call, Client, Reply};

const PAGES_PER_VISIT: usize = 5;
const SHARE_FROM_ADVERTS: f64 = 0.3;

pub struct Visitor {
    /// The seconds that each page took.
    pub waits: Vec<f64>,
    way: Client,
    host: String,
    cookies: BTreeMap<String, String>,
    random: Rng,
}

impl Visitor {
    /// Asks `way` for the shop whose base URL is that of `base`.
    pub fn new(way: Client, base: Client, seed: usize) -> Self {
        Self {
            waits: Vec::new(),
            way,
            host: format!("127.0.0.1:{}", base.port),
            cookies: BTreeMap::new(),
            random: Rng::with_seed(seed as u64),
        }
    }

    /// Views some of `pages`. A visitor from an advert brings a click ID to the first.
    pub fn browse(&mut self, pages: &[String]) {
        let is_from_advert = self.random.f64() < SHARE_FROM_ADVERTS;
        let mut query = is_from_advert.then(|| format!("?gclid={}", self.token()));
        for _ in 0..PAGES_PER_VISIT {
            let page = &pages[self.random.usize(..pages.len())];
            self.view(&format!("{page}{}", query.take().unwrap_or_default()));
        }
    }

    /// Opens a page, which must be whole.
    pub fn view(&mut self, path: &str) -> Reply {
        let (reply, seconds) = self.get(path);
        let page = reply.text();
        assert!(
            page.contains("</html>") && !page.contains("<esi:"),
            "{path} is not whole: {reply:?}"
        );
        self.waits.push(seconds);
        // Magento's script sets this cookie on the first page.
        self.form_key();
        reply
    }

    /// Posts the form, and then loads the small cart in the header as the page's script does.
    pub fn add_to_cart(&mut self, product: &Product) {
        let form = format!("product={}&form_key={}", product.id, self.form_key());
        let call = (self.way.request("POST", "/checkout/cart/add/"))
            .header("X-Requested-With", "XMLHttpRequest")
            .header("Content-Type", "application/x-www-form-urlencoded");
        self.send(call.body(form));
        let (sections, _) = self.get("/customer/section/load/?sections=cart,messages");
        let content: serde_json::Value = serde_json::from_slice(&sections.body).unwrap();
        let items = content["cart"]["summary_count"].as_f64();
        assert!(items >= Some(1.0), "the cart is empty: {sections:?}");
    }

    /// An answer with status 200, unpacked, and its seconds.
    pub fn get(&mut self, path: &str) -> (Reply, f64) {
        self.send(self.way.request("GET", path))
    }

    fn send(&mut self, call: Call) -> (Reply, f64) {
        let mut call = (call.header("Host", &self.host))
            .header("Accept-Encoding", "gzip")
            .header("X-Portico-Debug", "1");
        if !self.cookies.is_empty() {
            let pairs = (self.cookies.iter()).map(|(name, value)| format!("{name}={value}"));
            call = call.header("Cookie", Vec::from_iter(pairs).join("; "));
        }
        let started = Instant::now();
        let mut reply = call.send();
        let seconds = started.elapsed().as_secs_f64();
        if reply.header("Content-Encoding") == Some("gzip") {
            let packed = std::mem::take(&mut reply.body);
            (GzDecoder::new(&packed[..]).read_to_end(&mut reply.body)).unwrap();
        }
        assert_eq!(reply.status, 200, "{reply:?}");
        for line in reply.all("Set-Cookie") {
            self.keep_cookie(&String::from_utf8_lossy(line));
        }
        (reply, seconds)
    }

    fn keep_cookie(&mut self, line: &str) {
        let pair = line.split(';').next().unwrap();
        match pair.split_once('=').expect("a cookie has no value") {
            // How PHP removes a cookie.
            (name, "deleted") => self.cookies.remove(name),
            (name, value) => self.cookies.insert(name.into(), value.into()),
        };
    }

    fn form_key(&mut self) -> String {
        // Drawn each time, so that what a server sets does not change the visitor's next choices.
        let new = self.token();
        self.cookies.entry("form_key".into()).or_insert(new).clone()
    }

    fn token(&mut self) -> String {
        String::from_iter((0..16).map(|_| self.random.alphanumeric()))
    }
}

/// Calls `work` with 0, 1, 2 and so on from several threads, each until it gets `None`.
pub fn in_parallel<T: Send>(threads: usize, work: impl Fn(usize) -> Option<T> + Sync) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let step = || work(next.fetch_add(1, Ordering::Relaxed));
    thread::scope(|scope| {
        let spawn = |_| scope.spawn(|| Vec::from_iter(std::iter::from_fn(&step)));
        let running = Vec::from_iter((0..threads).map(spawn));
        Vec::from_iter(running.into_iter().flat_map(|done| done.join().unwrap()))
    })
}
