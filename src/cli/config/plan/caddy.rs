//! In Caddy, the daemon becomes the first of two upstreams.

use super::{Plan, StandIns};
use crate::cli::config::host::plain;
use crate::cli::host::caddy::Block;
use crate::cli::host::{Config, Directive, Host};
use crate::error::{Error, Result};

const ADVICE: &str = "  In the block of that php_fastcgi, so that PHP-FPM is only the backup:
    + lb_policy first
    + lb_try_duration 5s
    + fail_duration 2s
";

pub(crate) fn addresses(config: &Config, blocks: &[Block], stand_ins: &StandIns) -> Plan {
    let mut plan = Plan {
        advice: ADVICE.into(),
        ..Plan::default()
    };
    for Block { site, pass } in blocks {
        let stand_in = site.php.last().and_then(|php| stand_ins.get(php));
        if let (Some(stand_in), Some(word)) = (stand_in, pass.words.last()) {
            let ours = format!("unix/{} {}", stand_in.socket, word.text);
            plan.replace(config, pass, word.span.clone(), ours);
        }
    }
    plan
}

/// The port of the shop's site for purges. If there is none, the error has one to paste, on `free`.
///
/// Caddy marks every request as a proxy's, and it hides whether one came through another proxy
/// before. So only a port that no visitor reaches may take those marks off.
pub(crate) fn purge_port(host: &Host, free: u16, socket: &str) -> Result<u16> {
    let public = plain(&host.sites[0].folder.public.to_string_lossy())?;
    let (script, daemon) = (format!("{public}/index.php"), format!("unix/{socket}"));
    let has = |block: &Directive, word: &str| {
        let mut words = block
            .descendants()
            .into_iter()
            .flat_map(Directive::arguments);
        words.any(|it| it == word)
    };
    let pasted = host.config.top().into_iter().find_map(|block| {
        let port = block.name().strip_prefix("http://:")?.parse().ok()?;
        (has(block, "PURGE") && has(block, &script)).then_some((port, has(block, &daemon)))
    });
    let (port, place) = match pasted {
        Some((port, true)) => return Ok(port),
        Some((port, false)) => (port, "in place of the one on that port"),
        None => (free, "at its end"),
    };
    Err(Error::new(format!(
        r#"behind Caddy, purges need a port of their own, and Portico does not edit a Caddyfile.
Paste this site into {}, {place}:

# For Portico's purges. Remove it after portico disable.
http://:{port} {{
    bind 127.0.0.1
    @other not method PURGE
    respond @other 405
    reverse_proxy {daemon} {{
        header_up -X-Forwarded-For
        header_up -X-Forwarded-Host
        header_up -X-Forwarded-Proto
        header_up -Via
        transport fastcgi {{
            root "{public}"
            env SCRIPT_FILENAME "{script}"
            env SCRIPT_NAME /index.php
        }}
    }}
}}

Then reload Caddy, and run portico cache enable again"#,
        host.server.file.display()
    )))
}
