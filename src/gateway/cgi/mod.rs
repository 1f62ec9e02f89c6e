//! CGI (RFC 3875): one request from the environment and stdin, and the response on stdout.
//! FastCGI carries responses in the same form, so `head` serves it too.

pub(super) mod head;
mod vars;

use std::env;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::process::ExitCode;
use std::sync::{Arc, LazyLock, Mutex};

use super::{Handler, MAX_HEAD_SIZE, Refusal, answer, body, log_broken};
use crate::http::{Body, Outcome, Request, Response, Vars};
use crate::sync::lock;

/// Whether the environment describes a request.
pub(super) fn has_request() -> bool {
    let signs = ["GATEWAY_INTERFACE", "REQUEST_METHOD", "REQUEST_URI"];
    signs.iter().any(|name| env::var_os(name).is_some())
}

/// Whether the shipped `.htaccess` started this process, and will send a [`local_redirect`] to PHP.
pub(crate) fn is_shared_hosting() -> bool {
    static IS_SO: LazyLock<bool> =
        LazyLock::new(|| has_request() && env::var_os(vars::RULES_MARK).is_some());
    *IS_SO
}

/// Has the web server run the script that `vars` name, as a GET (RFC 3875, section 6.2.2).
pub(crate) fn local_redirect(vars: &Vars) -> Response {
    Response {
        relayed: true,
        ..Response::new(200).with_header("Location", vars::redirect_target(vars))
    }
}

pub(super) fn run(handler: &Handler) -> ExitCode {
    let environment = env::vars_os().map(|(name, value)| (name.into_vec(), value.into_vec()));
    let outcome = match within_limit(environment.collect()) {
        Ok(vars) => serve(vars, handler),
        Err(refusal) => refusal.answer(),
    };
    // `Stdout` would search every piece of the body for line ends, so it is only the last resort.
    let sent = match io::stdout().as_fd().try_clone_to_owned() {
        Ok(stdout) => send(outcome.response, &mut File::from(stdout)),
        Err(_) => send(outcome.response, &mut io::stdout()),
    };
    match sent {
        Ok(()) => outcome.exit_code.into(),
        Err(error) => {
            log_broken(&error);
            ExitCode::FAILURE
        }
    }
}

/// Writes a response as a CGI program does.
pub(super) fn send(response: Response, output: &mut impl Write) -> io::Result<()> {
    output.write_all(&head::encode(&response))?;
    match response.body {
        Body::Bytes(bytes) => output.write_all(&bytes)?,
        other => body::copy(other.into_reader()?, |piece| output.write_all(piece))?,
    }
    output.flush()
}

/// Refuses parameters that a web server has handed over in one piece, if they pass the limit.
pub(super) fn within_limit(vars: Vars) -> Result<Vars, Refusal> {
    let size: usize = vars
        .iter()
        .map(|(name, value)| name.len() + value.len())
        .sum();
    (size <= MAX_HEAD_SIZE)
        .then_some(vars)
        .ok_or(Refusal::TooLarge)
}

fn serve(vars: Vars, handler: &Handler) -> Outcome {
    let request = Request::from_vars(vars::complete(vars));
    let length = body::stated_length(&request).unwrap_or(0);
    let stdin = Stdin(Arc::new(Mutex::new(io::stdin().take(length))));
    let outcome = answer(handler, body::attach(request, stdin.clone()));
    // mod_cgid drops the response of a program that ends with input unread.
    if let Some(unread) = Arc::into_inner(stdin.0) {
        io::copy(&mut *lock(&unread), &mut io::sink()).ok();
    }
    outcome
}

/// The request's body, shared so that whatever the handler leaves of it can be read afterwards.
#[derive(Clone)]
struct Stdin(Arc<Mutex<io::Take<io::Stdin>>>);

impl Read for Stdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        lock(&self.0).read(buffer)
    }
}
