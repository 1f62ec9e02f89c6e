//! nginx's rules that do nothing while PHP is the only server, and harm once it is the backup.

use super::Plan;
use super::nginx::{Planner, theirs};
use crate::cli::host::Directive;
use crate::cli::host::nginx::{self, Target};
use crate::error::{Error, Result};

/// A directive, and the one value of it that is safe.
#[derive(Clone, Copy)]
struct Setting {
    name: &'static str,
    value: &'static str,
    is_default: bool,
}

/// With any other value, nginx would run a request that timed out or failed a second time.
const NO_SECOND_TRY: Setting = Setting {
    name: "fastcgi_next_upstream",
    value: "error",
    is_default: false,
};

/// Each idle connection to the backup holds one of PHP's workers. From nginx 1.29.7 an upstream
/// keeps connections without being told to, so it is not enough that it has no `keepalive`.
const NO_KEPT_CONNECTIONS: Setting = Setting {
    name: "fastcgi_keep_conn",
    value: "off",
    is_default: true,
};

impl Planner<'_> {
    /// What had better change, once PHP is the backup.
    pub(crate) fn precautions(&self) -> Plan {
        let mut plan = Plan::default();
        for block in self.blocks {
            // Among several pools, nginx must go on choosing as the operator told it to.
            let has_several = (block.passes.iter().flat_map(|pass| &pass.targets))
                .any(|target| matches!(target, Target::Upstream(it) if theirs(it).count() > 1));
            if !has_several {
                self.enforce(NO_SECOND_TRY, block.server, &mut plan);
            }
        }
        plan.extend(self.no_kept_connections());
        plan
    }

    /// Whether a config that has a daemon already would keep connections to its backup.
    pub(crate) fn keeps_connections_to_backup(&self) -> bool {
        let has_both =
            |upstream| (1..nginx::members(upstream).len()).contains(&theirs(upstream).count());
        let mut targets = self.passes().flat_map(|pass| &pass.targets);
        targets.any(|target| matches!(target, Target::Upstream(it) if has_both(it)))
            && !self.no_kept_connections().steps.is_empty()
    }

    pub(super) fn refuse_unsafe_retries(&self) -> Result<()> {
        const NO_BACKUP: &str = "would not turn to it while the daemon is down";
        let within = self
            .affected_servers()
            .into_iter()
            .flat_map(Directive::descendants);
        for rule in within.chain(self.blocks[0].http.iter().copied()) {
            let has = |word| rule.arguments().any(|it| it == word);
            let (harm, fix) = match rule.name() {
                "fastcgi_next_upstream" if has("non_idempotent") => {
                    ("could run a POST twice", "remove `non_idempotent` from")
                }
                "fastcgi_next_upstream" if has("off") || !has("error") => {
                    (NO_BACKUP, "write `error` as the value of")
                }
                "fastcgi_next_upstream_tries" if has("1") => (NO_BACKUP, "remove"),
                _ => continue,
            };
            return Err(Error::new(format!(
                "with PHP-FPM as the backup, nginx {harm}: {fix} {} in {}",
                rule.name(),
                rule.file.display()
            )));
        }
        Ok(())
    }

    fn no_kept_connections(&self) -> Plan {
        let mut plan = Plan::default();
        for server in self.affected_servers() {
            self.enforce(NO_KEPT_CONNECTIONS, server, &mut plan);
        }
        plan
    }

    /// The `http` block is for all sites, so its value is hidden and not changed.
    fn enforce(&self, setting: Setting, server: &Directive, plan: &mut Plan) {
        let Setting { name, value, .. } = setting;
        let is_it = |directive: &&Directive| directive.is(name);
        let is_safe = |rule: &Directive| rule.arguments().eq([value]);
        let inherited = self.blocks[0].http.iter().copied().find(is_it);
        if !server.inside().iter().any(is_it) && !inherited.map_or(setting.is_default, is_safe) {
            let line = format!("{name} {value}; # for portico-{}", self.label);
            plan.insert(line, &server.block[0]);
        }
        let locations = (server.descendants().into_iter())
            .filter(|it| it.is("location") && self.leads_to_daemon(it));
        let rules = locations.chain([server]).flat_map(Directive::inside);
        for rule in rules.filter(|it| is_it(it) && !is_safe(it)) {
            plan.overrule(self.config, rule, &format!("{name} {value};"), self.label);
        }
    }

    /// The shop's server blocks, and those of other sites that share an upstream with it.
    fn affected_servers(&self) -> Vec<&Directive> {
        let servers = self.blocks[0].http.iter().copied();
        Vec::from_iter(servers.filter(|it| it.is("server") && self.leads_to_daemon(it)))
    }

    fn leads_to_daemon(&self, block: &Directive) -> bool {
        let is_switched = |directive: &Directive| {
            self.passes().any(|pass| {
                let names_it = |target: &Target| {
                    matches!(target, Target::Upstream(it) if it.argument(0) == directive.argument(0))
                };
                // A file that several sites include is edited for all of them.
                pass.directive.is_at(directive) || pass.targets.iter().any(names_it)
            })
        };
        (block.descendants().into_iter()).any(|it| it.is("fastcgi_pass") && is_switched(it))
    }
}
