//! The pages for "not found", for maintenance, and for a failure with its report.
//!
//! Each is the shop's own plain HTML file, else its own PHP skin, else our design. None can fail:
//! whatever goes wrong with the first two, the third needs nothing.

mod design;
mod skin;

use serde::Deserialize;

use super::address::{self, Script};
use crate::bootstrap::Bootstrap;
use crate::error::Result;
use crate::http::Response;
use crate::shop::ReportId;
use skin::Skin;

/// How many seconds a crawler or a client is asked to wait.
const RETRY_AFTER: &str = "60";

pub(crate) enum Page {
    NotFound,
    Unavailable,
    Report(ReportId),
}

impl Page {
    pub(crate) fn respond(&self, bootstrap: &Bootstrap) -> Response {
        let skin = bootstrap
            .shop()
            .and_then(|shop| skin::of(shop, self.name()));
        let own = skin
            .and_then(|skin| self.of_the_shop(&skin, bootstrap))
            .unwrap_or_else(|error| {
                log::debug!("the shop's own error page is not to be had: {error}");
                None
            });
        let page =
            own.unwrap_or_else(|| design::render(self, &address::home(bootstrap.request())).into());
        let response = match self {
            Self::NotFound => Response::html(404, ""),
            Self::Unavailable | Self::Report(_) => {
                Response::html(503, "").with_header("Retry-After", RETRY_AFTER)
            }
        };
        response.with_body(page).never_cached()
    }

    /// As the shop's files under `pub/errors/` are called.
    fn name(&self) -> &'static str {
        match self {
            Self::NotFound => "404",
            Self::Unavailable => "503",
            Self::Report(_) => "report",
        }
    }

    fn of_the_shop(&self, skin: &Skin, bootstrap: &Bootstrap) -> Result<Option<Vec<u8>>> {
        match (skin, self) {
            (Skin::Stock, _) => Ok(None),
            (Skin::Html(page), Self::Report(id)) => {
                Ok(Some(page.replace("{{report_id}}", &id.to_string()).into()))
            }
            (Skin::Html(page), _) => Ok(Some(page.clone().into())),
            // Asking again would make the visitor wait for a second timeout.
            (Skin::Php, _) if bootstrap.has_asked_php() => Ok(None),
            (Skin::Php, _) => self.rendered_by_php(bootstrap),
        }
    }

    fn rendered_by_php(&self, bootstrap: &Bootstrap) -> Result<Option<Vec<u8>>> {
        let (script, query, statuses): (_, _, &[u16]) = match self {
            Self::NotFound => (Script::NotFound, String::new(), &[404]),
            Self::Unavailable => (Script::Unavailable, String::new(), &[503]),
            Self::Report(id) => (Script::Report, format!("id={id}"), &[500, 503]),
        };
        let plain_get: [(&str, &[u8]); 5] = [
            ("REQUEST_METHOD", b"GET"),
            ("QUERY_STRING", query.as_bytes()),
            ("CONTENT_LENGTH", b""),
            ("CONTENT_TYPE", b""),
            ("HTTP_ACCEPT_ENCODING", b"identity"),
        ];
        let response = bootstrap.hand_to_php_as(script.file(), &plain_get)?;
        let page = response
            .filter(|response| statuses.contains(&response.status))
            .map(Response::into_bytes);
        // A fatal error in PHP is a 500 too, which is empty or gives its paths away.
        let is_a_page = |page: &Vec<u8>| {
            !page.is_empty() && memchr::memmem::find(page, b"Fatal error").is_none()
        };
        Ok(page.transpose()?.filter(is_a_page))
    }
}

/// The answer of `errors/report.php?id=…`.
pub(super) fn saved_report(bootstrap: &Bootstrap) -> Response {
    #[derive(Deserialize)]
    struct Query {
        id: String,
    }
    let request = bootstrap.request();
    let id = request
        .query()
        .and_then(|Query { id }| id.parse::<ReportId>());
    let found = id.and_then(|id| Ok((bootstrap.shop()?.report(&id)?, id)));
    match found {
        Ok((Some(report), _)) if bootstrap.is_developer_mode() => {
            Response::text(503, format!("{}\n\n{}", report.message, report.trace))
                .with_header("Retry-After", RETRY_AFTER)
                .never_cached()
        }
        Ok((Some(_), id)) => Page::Report(id).respond(bootstrap),
        _ => Response::redirect(address::home(request)).never_cached(),
    }
}
