//! `MAGE_PROFILER`.

use super::{ENTRY_POINT, shop_with_php};
use crate::support::programs::Visit;
use crate::support::shop::Shop;

fn from_a_browser(shop: &Shop, uri: &str) -> Visit {
    shop.visit(uri).header("Accept", "text/html,*/*")
}

#[test]
fn nested_timers_stand_in_a_table_at_the_end_of_our_own_pages() {
    let shop = Shop::new("");
    let reply = from_a_browser(&shop, "/")
        .var("MAGE_PROFILER", "html")
        .cgi("index");
    let page = reply.text();
    assert!(
        page.contains(r#"title="magento-&gt;launch-&gt;routers""#),
        "{page}"
    );
    assert!(page.ends_with("</table>\n</body>\n</html>\n"));
    assert_eq!(
        reply.header("Content-Length"),
        Some(&*page.len().to_string())
    );
}

#[test]
fn other_responses_and_other_clients_get_no_table() {
    let shop = shop_with_php("echo '<body></body>';");
    shop.file("var/profiler.flag", "html\n");
    let has_table = |visit: Visit| visit.cgi(ENTRY_POINT).text().contains("<table");
    assert!(has_table(from_a_browser(&shop, "/errors/404.php")));
    assert!(!has_table(shop.visit("/errors/404.php")));
    assert!(!has_table(from_a_browser(&shop, "/hello")));
    assert!(!has_table(from_a_browser(&shop, "/from-php")));
}

#[test]
fn a_csv_file_counts_each_round() {
    let shop = Shop::new("");
    let visit = from_a_browser(&shop, "/hi");
    visit
        .clone()
        .var("MAGE_PROFILER", "csvfile")
        .cgi(ENTRY_POINT);
    let csv = shop.read("var/log/profiler.csv");
    let routers = csv
        .lines()
        .find(|line| line.starts_with("magento->launch->routers,"));
    assert!(
        csv.starts_with("magento,0.") && routers.unwrap().ends_with(",2"),
        "{csv}"
    );

    let json =
        r#"{"drivers":[{"output":{"type":"csvfile","filePath":"/var/p.csv","delimiter":";"}}]}"#;
    visit.var("MAGE_PROFILER", json).cgi(ENTRY_POINT);
    assert!(shop.read("var/p.csv").starts_with("magento;0."));
}
