//! The shop's PHP: whether it answers, and a way to put a question to it.

use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::Duration;

use super::findings::Findings;
use crate::cli::config::find_php;
use crate::cli::host::Host;
use crate::cli::owner::ShopUser;
use crate::error::Result;
use crate::gateway::Backend;
use crate::http::{Response, Vars};
use crate::shop::{Dir, Shop};

/// The parameters that a web server would pass, and that the operator gives us in the environment.
const PASSED_ON: [&str; 3] = ["MAGE_MODE", "MAGE_RUN_CODE", "MAGE_RUN_TYPE"];
const HEALTH_CHECK: &str = "health_check.php";
const HEALTH_TIMEOUT: Duration = Duration::from_secs(15);

/// The shop's PHP, unless the setting `php` names it.
pub(super) fn find(user: &ShopUser, host: Option<&Host>) -> Option<String> {
    let is_needed = user.run(|shop| {
        let has_php = host.is_some() || shop.root().join("bin/magento").exists();
        Ok(has_php && shop.settings().php.is_none())
    });
    is_needed.ok()?.then(|| find_php(host).ok())?
}

/// The backend, if one is set and answers.
pub(super) fn check(shop: &Shop, findings: &mut Findings) -> Option<Backend> {
    let Some(setting) = shop.settings().php.as_deref() else {
        findings.fact("php", "not found");
        findings.warn(
            "found no web server that runs this shop's PHP, and the setting `php` is not set",
            "start the web server, or name PHP with --php unix:PATH or --php HOST:PORT",
        );
        return None;
    };
    let script = shop.dir(Dir::Pub).join(HEALTH_CHECK);
    let asked = Backend::parse(setting).and_then(|backend| {
        let vars = request(shop, &script, &format!("/{HEALTH_CHECK}"));
        Ok((
            backend.send(&vars, io::empty(), HEALTH_TIMEOUT)?.status(),
            backend,
        ))
    });
    let state = if asked.is_ok() {
        "answers"
    } else {
        "does not answer"
    };
    findings.fact("php", format!("{setting}, {state}"));
    match &asked {
        Err(error) => findings.broken(
            error,
            "start PHP-FPM and let this user connect to it, or correct the setting `php`",
        ),
        Ok((403 | 404, _)) if script.exists() => findings.broken(
            format!("PHP at {setting} cannot run {}", script.display()),
            "let PHP see the shop at this same path, and read it",
        ),
        Ok((status @ 500.., _)) => findings.warn(
            format!("PHP answers {HEALTH_CHECK} with {status}"),
            "see the shop's var/log/system.log, and PHP's own log",
        ),
        Ok(_) => {}
    }
    if let Some(script) = asked
        .as_ref()
        .ok()
        .and_then(|_| shop.prepended_script(setting))
    {
        findings.warn(
            format!("PHP runs {script} before each script, and Portico's own answers skip that"),
            "if it is a firewall, put page_cache, static and media in the setting php_jobs",
        );
    }
    asked.ok().map(|(_, backend)| backend)
}

/// The server variables of a plain GET from this machine.
pub(super) fn request(shop: &Shop, script: &Path, uri: &str) -> Vars {
    let name = format!("/{}", script.file_name().unwrap_or_default().display());
    let mut vars: Vars = [
        ("GATEWAY_INTERFACE", "CGI/1.1"),
        ("SERVER_PROTOCOL", "HTTP/1.1"),
        ("REQUEST_METHOD", "GET"),
        ("REQUEST_URI", uri),
        ("QUERY_STRING", uri.split_once('?').unwrap_or_default().1),
        ("SCRIPT_NAME", &name),
        ("REMOTE_ADDR", "127.0.0.1"),
        ("REDIRECT_STATUS", "200"),
        ("HTTP_USER_AGENT", "portico doctor"),
    ]
    .into_iter()
    .collect();
    let paths = [
        ("SCRIPT_FILENAME", script),
        ("DOCUMENT_ROOT", shop.dir(Dir::Pub)),
        ("MAGE_ROOT", shop.root()),
    ];
    for (name, path) in paths {
        vars.push(name.as_bytes(), path.as_os_str().as_bytes());
    }
    for name in PASSED_ON {
        if let Some(value) = std::env::var_os(name).filter(|value| !value.is_empty()) {
            vars.push(name.as_bytes(), value.as_bytes());
        }
    }
    vars
}

/// PHP's answer to a request that may well take it a long time.
pub(super) fn ask(backend: &Backend, vars: &Vars) -> Result<Response> {
    backend.send(vars, io::empty(), Duration::from_secs(120))
}
