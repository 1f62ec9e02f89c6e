//! Runs a script of ours through the PHP that answers the shop's visitors.

use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::Duration;

use crate::error::Result;
use crate::gateway::Backend;
use crate::http::Vars;

/// What the script printed. The driver has PHP end it at the time limit too.
pub(super) fn run(
    backend: &Backend,
    script: &Path,
    input: &[u8],
    time_limit: Duration,
) -> Result<Vec<u8>> {
    let mut vars = Vars::from_iter([
        ("GATEWAY_INTERFACE", "CGI/1.1"),
        ("SERVER_PROTOCOL", "HTTP/1.1"),
        // The body of a POST would have to stay within `post_max_size`.
        ("REQUEST_METHOD", "PUT"),
        ("REQUEST_URI", "/"),
        ("CONTENT_TYPE", "application/json"),
        ("CONTENT_LENGTH", &input.len().to_string()),
        ("REMOTE_ADDR", "127.0.0.1"),
        ("REDIRECT_STATUS", "200"),
        ("PORTICO_RUN", "1"),
    ]);
    vars.push(b"SCRIPT_FILENAME", script.as_os_str().as_bytes());
    Ok(backend.send(&vars, input, time_limit)?.into_bytes()?)
}
