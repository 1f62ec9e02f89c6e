//! Shared hosting: Portico in the `.htaccess`, beside the same Apache and PHP-FPM without it.

use crate::bench::{Bench, WARM_UP};
use crate::measure::median;
use crate::servers::SharedHost;
use crate::support::http::{Client, Reply};
use crate::support::process::free_port;
use crate::table::{Target, Value, row};
use crate::traffic::{Catalog, Visitor};

/// What only PHP can answer may take a tenth longer.
const NO_SLOWER: Target = Target::Times(1.0 / 1.1);

pub fn measure(bench: &mut Bench) {
    let catalog = (bench.shop.is_magento).then(|| Catalog::of(&bench.shop, 0));
    let apache = Client { port: free_port() };
    bench.shop.set_base_url(&apache.url("/"));
    compare(bench, &SharedHost::start(&bench.shop, apache), catalog);
    bench.shop.set_base_url(&bench.site.portico.url("/"));
}

fn compare(bench: &Bench, host: &SharedHost<'_>, catalog: Option<Catalog>) {
    let ways = [host.portico, host.php];
    let answerers = ways.map(|way| {
        let probe = way.request("GET", "/portico-probe");
        let reply = probe.header("X-Portico-Probe", "1").send();
        reply.header("X-Portico").map(str::to_owned)
    });
    assert_eq!(answerers, [Some("cgi".into()), None]);

    let mut visitors = ways.map(|way| Visitor::new(way, host.portico, way.port.into()));
    if let Some(catalog) = &catalog {
        for visitor in &mut visitors {
            visitor.add_to_cart(&catalog.products[0]);
        }
    }
    let mut print = |figure: &str, path: &dyn Fn(usize) -> String, target: Target| {
        let ([ours, theirs], reply) = in_turns(bench, &mut visitors, path);
        row(&format!("shared hosting: {figure}"), ours)
            .beside("Apache with PHP-FPM", theirs)
            .target(target)
            .print();
        reply.header("X-Portico-Cache").map(str::to_owned)
    };
    print("the cart", &|_| "/checkout/cart/".into(), NO_SLOWER);
    let sections = |_| "/customer/section/load/?sections=cart".into();
    print("`customer/section/load`", &sections, NO_SLOWER);
    if let Some(catalog) = &catalog {
        // The first in a sitemap are often landing pages, which list no products.
        let category = &catalog.categories[catalog.categories.len() / 2];
        let never_seen = |number| format!("{category}?view={number}");
        print("an uncached category", &never_seen, NO_SLOWER);
        let verdict = print("a cached page", &|_| "/".into(), Target::Times(4.0));
        assert_eq!(verdict.as_deref(), Some("hit"));
    }
}

/// Each visitor's median wait, and the first one's last answer. `path` gets each request's number.
fn in_turns(
    bench: &Bench,
    [first, second]: &mut [Visitor; 2],
    path: &dyn Fn(usize) -> String,
) -> ([Value; 2], Reply) {
    let mut rounds = Vec::from_iter(
        (0..WARM_UP + bench.amount(61))
            .map(|round| {
                [
                    first.get(&path(2 * round)),
                    second.get(&path(2 * round + 1)),
                ]
            })
            .skip(WARM_UP),
    );
    let waits = [0, 1].map(|way| Value::Seconds(median(rounds.iter().map(|round| round[way].1))));
    let [(reply, _), _] = rounds.pop().unwrap();
    (waits, reply)
}
