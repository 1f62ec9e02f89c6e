//! Apache has no backup address. So Magento's scripts get the daemon's while the daemon lives, and
//! otherwise keep the one that the operator gave them.

use std::path::Path;

use indexmap::{IndexMap, IndexSet};

use super::{FOLDER, Plan, StandIn, StandIns, digest, heading};
use crate::cli::config::host::plain;
use crate::cli::host::apache::{By, Proxy, Route, VirtualHost};
use crate::cli::host::{Config, Directive, Folder, PURGE_HOST};
use crate::error::{Error, Result};

/// Apache warns of each `${…}` that its config does not define, and so must not see these.
const INTERPOLATION: &str = "ProxyPassInterpolateEnv On\nDefine PORTICO_DOLLAR $\n";

pub(crate) struct Planner<'a> {
    pub(crate) config: &'a Config,
    /// Not empty.
    pub(crate) hosts: &'a [VirtualHost<'a>],
    /// That of the main config file.
    pub(crate) folder: &'a Path,
    pub(crate) label: &'a str,
}

impl Planner<'_> {
    pub(crate) fn addresses(&self, stand_ins: &StandIns) -> Result<Plan> {
        let mut plan = Plan::default();
        for host in self.hosts {
            let mut scripts = IndexMap::<_, Vec<_>>::new();
            let (mut first_rule, mut rules) = (None, IndexSet::new());
            for route in &host.routes {
                let Some(stand_in) = stand_ins.get(&route.proxy.address) else {
                    continue;
                };
                match &route.by {
                    By::Handler(conditions) => {
                        (scripts.entry((&route.proxy, conditions)).or_default())
                            .push(&*route.script);
                    }
                    By::ProxyPassMatch(rule) => {
                        first_rule.get_or_insert(*rule);
                        rules.extend(self.proxy_pass(route, &host.site.folder, stand_in)?);
                    }
                }
            }
            let handlers = scripts.iter().map(|((proxy, conditions), scripts)| {
                let files = files(&host.site.folder, scripts)?;
                let stand_in = &stand_ins[&proxy.address];
                Ok(handler(
                    &[&[files], &conditions[..]].concat(),
                    proxy,
                    stand_in,
                ))
            });
            self.add_file(
                &mut plan,
                &handlers.collect::<Result<String>>()?,
                host.anchor,
            )?;
            if let Some(rule) = first_rule {
                self.add_file(&mut plan, &String::from_iter(rules), rule)?;
            }
        }
        Ok(plan)
    }

    /// A virtual host that only this machine reaches, and that takes only `PURGE`.
    pub(crate) fn purge_port(&self, port: u16, socket: &str) -> Result<Plan> {
        let host = &self.hosts[0];
        let public = plain(&host.site.folder.public.to_string_lossy())?;
        let text = format!(
            r#"Listen 127.0.0.1:{port}
<VirtualHost 127.0.0.1:{port}>
    ServerName {PURGE_HOST}
    DocumentRoot "{public}"
    <IfModule mod_ssl.c>
        SSLEngine off
    </IfModule>
    <Location "/">
        Require expr %{{REQUEST_METHOD}} == 'PURGE' && %{{REQUEST_URI}} == '/'
    </Location>
    ProxyPass "/" "unix:{socket}|fcgi://{PURGE_HOST}{public}/index.php"
</VirtualHost>
"#
        );
        let mut plan = Plan::default();
        self.add_file(&mut plan, &text, host.section.unwrap_or(host.anchor))?;
        Ok(plan)
    }

    /// No `<If>` may hold a `ProxyPass`. But its path may start with a variable, and without that
    /// variable's slash it matches nothing.
    fn proxy_pass(
        &self,
        route: &Route,
        folder: &Folder,
        stand_in: &StandIn,
    ) -> Result<[String; 3]> {
        if !self.config.modules.iter().any(|name| name == "setenvif") {
            let advice = "beside ProxyPassMatch, Portico needs mod_setenvif: run a2enmod setenvif";
            return Err(Error::new(advice));
        }
        let (socket, id) = (&stand_in.socket, digest(&stand_in.socket));
        let url = route.proxy.url.trim_start_matches("fcgi://");
        let file = plain(&url[url.find('/').unwrap_or(url.len())..])?;
        let path = format!("{}{}", &folder.prefix[1..], route.script);
        Ok([
            INTERPOLATION.into(),
            format!("SetEnvIfExpr \"{}\" SLASH_{id}=/\n", is_alive(stand_in)),
            format!(
                "ProxyPass \"${{PORTICO_DOLLAR}}{{SLASH_{id}}}{path}\" \
                 \"unix:{socket}|fcgi://portico-{id}{file}\" interpolate{}\n",
                timeouts(&route.proxy)
            ),
        ])
    }

    fn add_file(&self, plan: &mut Plan, text: &str, before: &Directive) -> Result<()> {
        if !text.is_empty() {
            let name = format!("portico-{}-{}.conf", self.label, digest(text));
            let path = self.folder.join(FOLDER).join(name);
            let line = format!("IncludeOptional \"{}\"", plain(&path.to_string_lossy())?);
            plan.insert(line, before);
            (plan.files).insert(path, heading(&self.hosts[0].site.folder.root) + text);
        }
        Ok(())
    }
}

fn files(folder: &Folder, scripts: &[&str]) -> Result<String> {
    let public = plain(&folder.public.to_string_lossy())?;
    let quoted = Vec::from_iter(scripts.iter().map(|script| format!("'{public}/{script}'")));
    Ok(format!(
        "%{{REQUEST_FILENAME}} in {{{}}}",
        quoted.join(", ")
    ))
}

fn is_alive(stand_in: &StandIn) -> String {
    let tests = stand_in
        .signs_of_life
        .iter()
        .map(|file| format!("-e '{file}'"));
    Vec::from_iter(tests).join(" && ")
}

/// Those of the operator's worker, each after a space.
pub(crate) fn timeouts(proxy: &Proxy) -> String {
    let timeouts = proxy.parameters.iter().filter(|it| it.contains("timeout="));
    timeouts.map(|it| format!(" {it}")).collect()
}

/// An `<If>` within an `<If>` within a `<Location>` is the last thing that Apache merges, so it
/// wins wherever the operator's handler stands.
fn handler(conditions: &[String], proxy: &Proxy, stand_in: &StandIn) -> String {
    let conditions = conditions
        .join(" && ")
        .replace('\\', r"\\")
        .replace('"', "\\\"");
    let (socket, is_alive, timeouts) = (&stand_in.socket, is_alive(stand_in), timeouts(proxy));
    // The operator's own worker is best, since its timeout then holds after any later edit.
    let url = match proxy.is_tied {
        true => format!("fcgi://portico-{}", digest(socket)),
        false => proxy.url.clone(),
    };
    let worker = match proxy.is_tied && !timeouts.is_empty() {
        true => format!("<Proxy \"{url}\">\n    ProxySet{timeouts}\n</Proxy>\n"),
        false => String::new(),
    };
    format!(
        r#"<Location "/">
    <If "{conditions}">
        <If "{is_alive}">
            SetHandler "proxy:unix:{socket}|{url}"
        </If>
    </If>
</Location>
{worker}"#
    )
}
