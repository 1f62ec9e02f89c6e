//! In Caddy, the daemon becomes the first of two upstreams.

use super::{Plan, StandIns};
use crate::cli::host::Config;
use crate::cli::host::caddy::Block;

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
