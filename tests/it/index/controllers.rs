//! Areas, routers and forwards.

use portico::{Action, Area, Bootstrap, Http, Outcome, Params, Request, Response};

use super::{ENTRY_POINT, report_id_in, shop_with_php};
use crate::support::shop::Shop;

/// Runs an application as a function, with no socket.
fn run(shop: &Shop, uri: &str, app: Http) -> Outcome {
    Bootstrap::create(Params::new(Request::new(shop.visit(uri).vars))).run(app)
}

fn text(outcome: Outcome) -> String {
    String::from_utf8(outcome.response.into_bytes().unwrap()).unwrap()
}

fn forward(path: &str) -> portico::Result<Action> {
    Ok(Action::Forward(path.into()))
}

#[test]
fn a_controller_gets_query_and_form_values_and_the_session() {
    let shop = Shop::new("");
    let text = |visit: crate::support::programs::Visit| visit.cgi(ENTRY_POINT).text();
    assert_eq!(text(shop.visit("/hello/?name=Zo%C3%AB+B")), "Hello, Zoë B!");
    assert_eq!(
        text(
            shop.visit("/hi")
                .post("application/x-www-form-urlencoded", "name=a%26b")
        ),
        "Hello, a&b!"
    );
    assert_eq!(text(shop.visit("/visitor")), "Welcome.");
    assert_eq!(
        text(
            shop.visit("/visitor")
                .header("Cookie", "a=b; PHPSESSID=0a%2C-Z")
        ),
        "Welcome back."
    );
}

#[test]
fn what_no_controller_takes_goes_to_php_with_the_entry_points_parameters() {
    let shop =
        shop_with_php("echo $_SERVER['REQUEST_URI'], ' ', $_SERVER['MAGE_RUN_CODE'] ?? '-';");
    let text = |uri, host| shop.visit(uri).header("Host", host).cgi(ENTRY_POINT).text();
    assert_eq!(text("/rest/V1/ping", "shop.test"), "pong");
    assert_eq!(text("/V1/ping", "shop.test"), "/V1/ping -");
    assert_eq!(text("/rest/hello?a", "de.shop.test"), "/rest/hello?a de");
}

#[test]
fn a_router_sees_the_area_and_the_decoded_path_inside_it() {
    let shop = Shop::new("'backend' => ['frontName' => 'office']");
    let seen = |uri| {
        let router = |dispatch: &portico::Dispatch| {
            Ok(Some(
                Response::text(200, format!("{} {}", dispatch.area(), dispatch.path())).into(),
            ))
        };
        text(run(&shop, uri, Http::default().router(router)))
    };
    assert_eq!(seen("/admin/a%20b"), "frontend /admin/a b");
    assert_eq!(seen("/index.php/office/sales"), "adminhtml /sales");
    assert_eq!(seen("/graphql?query"), "graphql /");
}

#[test]
fn a_forward_and_not_found_can_end_in_php() {
    let shop = shop_with_php("echo $_SERVER['REQUEST_URI'];");
    let app = || {
        let app = Http::default().route(Area::Adminhtml, "/old", |_| forward("new page"));
        app.route(Area::Frontend, "/gone", |_| Ok(Action::NotFound))
    };
    assert_eq!(
        text(run(&shop, "/admin/old?a=1", app())),
        "/admin/new%20page?a=1"
    );
    assert_eq!(text(run(&shop, "/gone", app())), "/noroute");
}

#[test]
fn without_php_an_unknown_path_goes_to_noroute_or_else_gets_the_404_page() {
    let shop = Shop::new("");
    let own = Http::default().route(Area::Frontend, "/noroute", |_| {
        Ok(Response::text(404, "Lost?").into())
    });
    assert_eq!(text(run(&shop, "/a", own)), "Lost?");
    let outcome = run(&shop, "/a", Http::default());
    assert_eq!(outcome.response.status(), 404);
    assert!(text(outcome).contains("Page Not Found"));
}

#[test]
fn forwards_end_after_100_rounds() {
    let shop = Shop::new("'MAGE_MODE' => 'developer'");
    let countdown = || {
        Http::default().router(|dispatch| match dispatch.path()[1..].parse::<u32>()? {
            1 => Ok(Some(Response::text(200, "done").into())),
            rounds => forward(&(rounds - 1).to_string()).map(Some),
        })
    };
    assert_eq!(text(run(&shop, "/100", countdown())), "done");
    assert!(text(run(&shop, "/101", countdown())).contains("gave up after 100 rounds"));
}

#[test]
fn a_panic_is_an_ordinary_error_of_its_request() {
    let shop = Shop::new("");
    let outcome = run(
        &shop,
        "/",
        Http::default().router(|_| panic!("out of {}", "tea")),
    );
    assert_eq!((outcome.response.status(), outcome.exit_code), (503, 0));
    let report = shop.read(&format!("var/report/{}", report_id_in(&text(outcome))));
    assert!(report.contains("panicked: out of tea"), "{report}");
}

#[test]
fn iis_rewrite_headers_are_dropped_unless_enabled() {
    let seen = |enabled| {
        let params = Params::new(Request::new([
            ("HTTP_X_ORIGINAL_URL", "/admin"),
            ("ENABLE_IIS_REWRITES", enabled),
        ]));
        params.request().header("X-Original-Url").is_some()
    };
    assert_eq!(["0", "1"].map(seen), [false, true]);
}
