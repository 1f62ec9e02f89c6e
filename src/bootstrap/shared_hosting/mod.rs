//! Gets an answer from a PHP that has no address: mod_php, or a pool that only the web server knows.
//!
//! Where we need not see the answer, a CGI local redirect does. Where we do, we ask the web server
//! at its own `address` for `portico/run.php`. That script takes the visitor's variables from a
//! `ticket`, runs Magento's, and sends PHP's headers packed. Every failure here is `Unsure`, so the
//! visitor still gets the local redirect.

mod address;
mod ticket;

use std::fs::{self, File};
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::{Duration, Instant, SystemTime};

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{AsciiSet, CONTROLS, percent_encode};

use crate::error::{Context, Error, ErrorKind, Result};
use crate::gateway;
use crate::http::{Response, Vars};
use crate::shop::Shop;
use ticket::Ticket;

/// What the setting `php` reads as.
pub(super) const SETTING: &str = "site";

/// Where `run.php` looks, which knows nothing of `MAGE_DIRS`.
const TICKETS: &str = "var/portico/v1/tickets";

/// How long PHP may take to begin. We hold a worker of the web server meanwhile, and all the
/// others may be waiting for our page.
const START_TIMEOUT: Duration = Duration::from_secs(5);
/// After a failure, we do not ask for so many times as long as it cost. A busy site is asked sooner.
const PAUSE_FACTOR: u32 = 100;
const PAUSE_IF_BUSY: Duration = Duration::from_secs(10);

const NOT_IN_A_URL: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'<').add(b'>');
const NOT_IN_A_PATH: &AsciiSet = &NOT_IN_A_URL.add(b'%').add(b'?');

/// They describe the visitor's connection, or would let the web server change the body.
const NOT_FORWARDED: [&str; 11] = [
    "ACCEPT_ENCODING",
    "CONNECTION",
    "CONTENT_LENGTH",
    "EXPECT",
    "IF_MATCH",
    "IF_MODIFIED_SINCE",
    "IF_NONE_MATCH",
    "RANGE",
    "TRANSFER_ENCODING",
    "UPGRADE",
    "X_PORTICO_TICKET",
];

/// The web server that started this process.
pub(super) struct Site<'a> {
    pub(super) shop: &'a Shop,
    /// The variables that it started us with.
    pub(super) server: &'a Vars,
}

impl Site<'_> {
    /// PHP's answer to a request that has these variables and no body.
    pub(super) fn send(&self, vars: &Vars, timeout: Duration) -> Result<Response> {
        let paused_until = fs::metadata(self.pause_file()).and_then(|file| file.modified());
        if paused_until.is_ok_and(|until| until > SystemTime::now()) {
            return Err(Error::unsure("a request back to the site has just failed"));
        }
        self.ask(vars, vars, timeout).map_err(|error| {
            let error =
                error.context("a request back to the site failed, so the page is not cached");
            self.shop.log_once(log::Level::Warn, &error.to_string());
            error.with_kind(ErrorKind::Unsure)
        })
    }

    /// Notes the web server's address for other processes. That needs the visitor's connection.
    pub(super) fn locate(&self) -> Result<()> {
        address::find(self.shop, self.server).map(drop)
    }

    /// Fails unless `run.php` can be reached and can read a ticket.
    pub(super) fn ping(&self) -> Result<()> {
        self.ask(self.server, &Vars::default(), START_TIMEOUT)?;
        fs::remove_file(self.pause_file()).ok();
        Ok(())
    }

    fn ask(&self, request: &Vars, for_php: &Vars, timeout: Duration) -> Result<Response> {
        let began = Instant::now();
        let (site, url) = (
            address::find(self.shop, self.server)?,
            url(self.server, request)?,
        );
        let ticket = Ticket::write(&self.shop.root().join(TICKETS), for_php)?;
        let (headers, (sender, answer)) = (headers(request, &ticket), mpsc::channel());
        let get = move || _ = sender.send(site.get(&url, headers.iter(), timeout));
        std::thread::Builder::new().spawn(get)?;
        let answer = match answer.recv_timeout(START_TIMEOUT) {
            Ok(answer) => answer,
            Err(_) if ticket.withdraw() => {
                self.pause(PAUSE_IF_BUSY);
                return Err(Error::new("the web server has no worker free"));
            }
            Err(_) => answer.recv()?,
        };
        answer.and_then(unpack).inspect_err(|_| {
            if ticket.withdraw() {
                self.pause(began.elapsed() * PAUSE_FACTOR);
            }
        })
    }

    /// Failing to note it only costs the next request the same time.
    fn pause(&self, length: Duration) {
        _ = File::create(self.pause_file())
            .and_then(|file| file.set_modified(SystemTime::now() + length));
    }

    fn pause_file(&self) -> PathBuf {
        self.shop.root().join(TICKETS).join("paused-until")
    }
}

/// With the request's own query, from which PHP fills `$_GET`.
fn url(server: &Vars, request: &Vars) -> Result<String> {
    let host = server
        .get("SERVER_NAME")
        .and_then(|name| str::from_utf8(name).ok());
    let host = host.context(|| "the web server has no name")?;
    let script = server.get("SCRIPT_NAME").unwrap_or_default();
    let folder = &script[..memchr::memrchr(b'/', script).unwrap_or_default()];
    Ok(format!(
        "{}://{host}{}/portico/run.php?{}",
        address::scheme(server),
        percent_encode(folder, NOT_IN_A_PATH),
        percent_encode(
            request.get("QUERY_STRING").unwrap_or_default(),
            NOT_IN_A_URL
        )
    ))
}

/// The visitor's own, so that the same virtual host, password and rules apply.
fn headers(request: &Vars, ticket: &Ticket) -> Vars {
    let header = |(name, value): (&[u8], &[u8])| {
        let name = str::from_utf8(name.strip_prefix(b"HTTP_")?).ok()?;
        let is_forwarded = !value.is_empty() && !NOT_FORWARDED.contains(&name);
        is_forwarded.then(|| (name.replace('_', "-"), value.to_vec()))
    };
    let mut headers: Vars = request.iter().filter_map(header).collect();
    headers.push(b"X-Portico-Ticket", ticket.id().as_bytes());
    headers
}

fn unpack(packed: Response) -> Result<Response> {
    let parts = (0..).map_while(|number| packed.header(&format!("X-Portico-Head-{number}")));
    let head = BASE64_STANDARD.decode(parts.collect::<Vec<_>>().concat())?;
    if head.is_empty() {
        let status = packed.status;
        return Err(Error::new(format!(
            "portico/run.php answers with status {status}"
        )));
    }
    Ok(Response {
        reason: None,
        body: packed.body,
        ..gateway::decode_head(&head.into())?
    })
}
