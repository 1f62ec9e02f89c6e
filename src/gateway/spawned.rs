//! FastCGI for a process manager such as mod_fcgid, which puts a listening socket on descriptor 0,
//! sends one request at a time, and sets the limits and timeouts itself.

use std::io;
use std::process::ExitCode;
use std::sync::Once;

use super::{Handler, Refusal, answer, body, cgi, log_broken};
use crate::http::{Outcome, Request};

/// RFC 3875 requires these, and Apache sends them after the headers.
const ALWAYS_SENT: [&str; 2] = ["REQUEST_METHOD", "SCRIPT_NAME"];

/// Serves until the process manager ends the process.
pub(super) fn run(handler: Handler) -> ExitCode {
    fastcgi::run(move |mut exchange| match serve(&mut exchange, &handler) {
        Ok(exit_code) => exchange.exit(exit_code.into()),
        Err(error) => {
            log_broken(&error);
            exchange.exit(1);
        }
    });
    ExitCode::FAILURE
}

fn serve(exchange: &mut fastcgi::Request, handler: &Handler) -> io::Result<u8> {
    // The crate's request cannot leave this thread, and ours may.
    let (content, _) = body::set_aside(|file| io::copy(&mut exchange.stdin(), file).map(drop))?;
    let Outcome {
        response,
        exit_code,
        ..
    } = match read_head(exchange) {
        Ok(request) => answer(handler, body::attach(request, content)),
        Err(refusal) => refusal.answer(),
    };
    cgi::send(response, &mut exchange.stdout())?;
    Ok(exit_code)
}

fn read_head(exchange: &fastcgi::Request) -> Result<Request, Refusal> {
    if !matches!(exchange.role(), fastcgi::Role::Responder) {
        return Err(Refusal::Malformed("its FastCGI role is not responder"));
    }
    let request = Request::from_vars(cgi::within_limit(exchange.params().collect())?);
    // The crate silently drops every parameter from the first one that is not UTF-8.
    if ALWAYS_SENT.iter().any(|name| request.var(name).is_none()) {
        return Err(Refusal::Malformed(
            "its parameters are cut short, as by a header that is not UTF-8",
        ));
    }
    if request
        .var("SERVER_SOFTWARE")
        .is_some_and(|server| server.starts_with(b"nginx"))
    {
        static WARNED: Once = Once::new();
        WARNED
            .call_once(|| log::warn!("behind nginx, headers may be lost unnoticed: use --listen"));
    }
    Ok(request)
}
