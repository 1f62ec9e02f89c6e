//! Shows a developer why a stylesheet failed, on the page that links to it.

use crate::error::Error;
use crate::http::{Request, Response};

const STYLE: &str = "display:block!important;position:fixed;inset:0 0 auto;max-height:80vh;overflow:auto;\
    box-sizing:border-box;z-index:2147483647;padding:1.5em;\
    border-left:.5em solid #c62828;background:#fff5f5;color:#3b0a0a;font:14px/1.5 monospace;\
    white-space:pre-wrap;overflow-wrap:anywhere;text-align:left";

/// Whether a browser wants the file as a stylesheet, and so would never show an error page.
pub(super) fn is_for_a_page(request: &Request) -> bool {
    request
        .header("Accept")
        .is_some_and(|types| types.starts_with(b"text/css"))
}

/// A stylesheet that puts `error` at the top of the window, as a reload may scroll the page.
/// A browser applies one only with a 200.
pub(super) fn showing(error: &Error) -> Response {
    let escape = |character: char| match character {
        ' '..='~' if !"\"\\<".contains(character) => character.to_string(),
        _ => format!("\\{:x} ", u32::from(character)),
    };
    let text: String = error.to_string().chars().map(escape).collect();
    Response::new(200)
        .with_header("Content-Type", "text/css")
        .with_body(format!("html::before{{content:\"{text}\";{STYLE}}}\n"))
}
