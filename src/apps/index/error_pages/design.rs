//! Our own look for the error pages: one file, with no request for anything else.

use super::Page;
use crate::http::html;

const TEMPLATE: &str = include_str!("page.html");

pub(super) fn render(page: &Page, home: &str) -> String {
    let home_link = format!(
        r#"<a href="{}">Go to the home page</a>"#,
        html::escape(home)
    );
    // An empty link reloads the page with a GET, and so cannot repeat an order.
    let again = r#"<a href="">Try again</a>"#;
    let (status, title, text, more) = match page {
        Page::NotFound => (
            "404",
            "Page Not Found",
            "There is nothing at this address. It may have moved, or the link may be mistyped.",
            home_link,
        ),
        Page::Unavailable => (
            "503",
            "Service Unavailable",
            "We are doing some maintenance on the shop, and will be back in a few minutes.",
            again.into(),
        ),
        Page::Report(id) => (
            "503",
            "Service Unavailable",
            "Something went wrong on our side. Please try again in a moment.",
            format!(
                "{again}\n<p class=\"report\">If you contact us, please quote this report ID: <code>{id}</code></p>"
            ),
        ),
    };
    let values = [
        ("status", status),
        ("title", title),
        ("text", text),
        ("more", &more),
    ];
    html::fill(TEMPLATE, &values)
}
