//! Chooses the answer to an error.

use super::error_pages::Page;
use super::{address, session};
use crate::bootstrap::Bootstrap;
use crate::error::{Error, ErrorKind};
use crate::http::Response;
use crate::shop::Report;

pub(super) fn answer(bootstrap: &Bootstrap, error: &Error) -> Response {
    let is_developer = bootstrap.is_developer_mode();
    let is_installed = bootstrap
        .shop()
        .and_then(|shop| shop.is_installed())
        .unwrap_or(true);
    let response = match (is_developer, error.kind(), is_installed) {
        (true, _, false) => to_setup_wizard(bootstrap),
        (true, _, true) => shown(error),
        (_, ErrorKind::Maintenance, _) => Page::Unavailable.respond(bootstrap),
        (_, ErrorKind::Installation, false) => to_setup_wizard(bootstrap),
        (_, ErrorKind::InvalidSession, _) => session::start_over(bootstrap.request()),
        (_, ErrorKind::Initialization | ErrorKind::Installation, _) => logged(bootstrap, error),
        (_, ErrorKind::Unsure | ErrorKind::Other, _) => reported(bootstrap, error),
    };
    response.never_cached()
}

fn to_setup_wizard(bootstrap: &Bootstrap) -> Response {
    let request = bootstrap.request();
    let url = bootstrap
        .param("MAGE_NOT_INSTALLED_URL")
        .map(String::from)
        .unwrap_or_else(|| {
            let folder = bootstrap
                .param("MAGE_NOT_INSTALLED_URL_PATH")
                .unwrap_or("setup");
            format!("{}{}/", address::home(request), folder.trim_matches('/'))
        });
    // The web server sends the wizard's own URL here only where there is no wizard.
    match request.path() == url.as_bytes() {
        true => Page::NotFound.respond(bootstrap),
        false => Response::redirect(url),
    }
}

fn shown(error: &Error) -> Response {
    log_unless_known(error);
    Response::text(500, error.in_full())
}

fn logged(bootstrap: &Bootstrap, error: &Error) -> Response {
    log_unless_known(error);
    Page::NotFound.respond(bootstrap)
}

fn log_unless_known(error: &Error) {
    if !error.is_lasting() && error.kind() != ErrorKind::Maintenance {
        log::error!("{error}");
    }
}

fn reported(bootstrap: &Bootstrap, error: &Error) -> Response {
    let request = bootstrap.request();
    let report = Report::new(
        error,
        request.uri(),
        request.var("SCRIPT_NAME").unwrap_or_default(),
    );
    log::error!("{error} (report {})", report.id());
    let nesting = bootstrap.param("MAGE_ERROR_REPORT_DIR_NESTING_LEVEL");
    if let Err(unsaved) = bootstrap
        .shop()
        .and_then(|shop| shop.save_report(&report, nesting))
    {
        log::error!("the report is only in this log: {unsaved}");
    }
    Page::Report(report.id()).respond(bootstrap)
}
