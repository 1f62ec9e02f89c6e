//! In nginx, PHP's address becomes an upstream: the daemon, with PHP-FPM as its `backup`.

use std::path::{Path, PathBuf};

use indexmap::{IndexMap, IndexSet};
use serde_json::Value;

use super::{FOLDER, Kind, Plan, StandIn, StandIns, digest, heading};
use crate::cli::config::host::plain;
use crate::cli::host::nginx::{self, Block, Pass, Target};
use crate::cli::host::{Config, Directive, PURGE_HOST, is_porticos, normal_address};
use crate::error::{Context, Result};

/// nginx never gives up on a lone server, but would shut one of two out for 10 s after a failure.
const NEVER_GIVEN_UP: &str = "max_fails=0";

pub(crate) struct Planner<'a> {
    pub(crate) config: &'a Config,
    /// Not empty.
    pub(crate) blocks: &'a [Block<'a>],
    /// That of `nginx.conf`.
    pub(crate) folder: &'a Path,
    pub(crate) label: &'a str,
}

impl Planner<'_> {
    pub(crate) fn addresses(&self, stand_ins: &StandIns) -> Result<Plan> {
        self.refuse_unsafe_retries()?;
        let (mut plan, mut definitions) = (Plan::default(), IndexSet::new());
        let mut maps = IndexMap::<&str, IndexSet<String>>::new();
        for pass in self.passes().filter(|pass| !is_switched(pass)) {
            let word = &pass.directive.words[1];
            for target in &pass.targets {
                let written = match target {
                    Target::Address(written) => written,
                    Target::Upstream(upstream) => {
                        add_to_upstream(&mut plan, upstream, stand_ins);
                        continue;
                    }
                };
                let Some(stand_in) = stand_ins.get(&normal_address(written)) else {
                    continue;
                };
                let mut ours = self.name(written);
                definitions.insert(upstream(&ours, stand_in, written)?);
                if word.text.contains('$') {
                    // A plain key of this length would need a larger `map_hash_bucket_size`.
                    let entry = format!("    \"~^\\Q{written}\\E$\" {ours};\n");
                    maps.entry(&word.text).or_default().insert(entry);
                    ours = format!("${}", self.name(&word.text));
                }
                plan.replace(self.config, pass.directive, word.span.clone(), ours);
            }
        }
        // The operator's variable goes on choosing the pool.
        definitions.extend(maps.into_iter().map(|(text, entries)| {
            let (name, entries) = (self.name(text), String::from_iter(entries));
            format!(
                "map \"{text}\" ${name} {{\n    volatile;\n    default \"{text}\";\n{entries}}}\n"
            )
        }));
        if !definitions.is_empty() {
            self.add_file(
                &mut plan,
                self.label,
                &Vec::from_iter(definitions).join("\n"),
            );
        }
        Ok(plan)
    }

    /// Turns `MAGE_DIRS` from JSON, which only Portico reads, into the form that PHP reads too.
    pub(crate) fn directories(&self) -> Result<Plan> {
        let mut plan = Plan::default();
        for directive in self.blocks.iter().flat_map(|it| it.server.descendants()) {
            if let Some(lines) = directories_for_php(directive)? {
                plan.replace(self.config, directive, directive.span.clone(), lines);
            }
        }
        Ok(plan)
    }

    /// A server that only this machine reaches, and that takes only `PURGE`.
    pub(crate) fn purge_port(&self, port: u16, socket: &str) -> Result<Plan> {
        let public = plain(&self.blocks[0].site.folder.public.to_string_lossy())?;
        let server = format!(
            "server {{
    listen 127.0.0.1:{port};
    server_name {PURGE_HOST};
    auth_basic off;
    allow all;
    if ($request_method != PURGE) {{
        return 405;
    }}
    location / {{
        fastcgi_pass \"unix:{socket}\";
        fastcgi_param DOCUMENT_ROOT \"{public}\";
        fastcgi_param SCRIPT_FILENAME \"{public}/index.php\";
        fastcgi_param SCRIPT_NAME /index.php;
        fastcgi_param REQUEST_METHOD $request_method;
        fastcgi_param REQUEST_URI $request_uri;
        fastcgi_param REMOTE_ADDR $remote_addr;
    }}
}}
"
        );
        let mut plan = Plan::default();
        self.add_file(&mut plan, &format!("{}-purge", self.label), &server);
        Ok(plan)
    }

    pub(super) fn passes(&self) -> impl Iterator<Item = &Pass<'_>> {
        self.blocks.iter().flat_map(|block| &block.passes)
    }

    fn name(&self, written: &str) -> String {
        format!(
            "portico_{}_{}",
            self.label.replace('-', "_"),
            digest(written)
        )
    }

    /// Puts `text` into the `http` block: by way of `conf.d` if that is included, else by a line.
    fn add_file(&self, plan: &mut Plan, name: &str, text: &str) {
        let (block, name) = (&self.blocks[0], format!("portico-{name}.conf"));
        let includes = block.http.iter().filter(|it| it.is("include"));
        let mut patterns = includes.map(|include| self.folder.join(include.argument(0)));
        let is_drop_in = |pattern: &PathBuf| {
            pattern.ends_with("conf.d/*.conf") && pattern.parent().is_some_and(Path::is_dir)
        };
        let path = match patterns.find(is_drop_in) {
            Some(pattern) => pattern.with_file_name(name),
            None => {
                plan.insert(format!("include {FOLDER}/{name};"), block.server);
                self.folder.join(FOLDER).join(name)
            }
        };
        (plan.files).insert(path, heading(&block.site.folder.root) + text);
    }
}

pub(super) fn theirs(upstream: &Directive) -> impl Iterator<Item = &Directive> {
    let members = nginx::members(upstream).into_iter();
    members.filter(|member| !is_porticos(member.argument(0)))
}

/// Another shop may share the place, and have switched it.
fn is_switched(pass: &Pass) -> bool {
    pass.targets.iter().any(|target| match target {
        Target::Upstream(it) => {
            it.argument(0).starts_with("portico_") && nginx::members(it).len() > theirs(it).count()
        }
        Target::Address(written) => is_porticos(written),
    })
}

fn add_to_upstream(plan: &mut Plan, upstream: &Directive, stand_ins: &StandIns) {
    let members = nginx::members(upstream);
    if members.len() > theirs(upstream).count() {
        return;
    }
    // Where there are several pools, nginx must go on shutting out one that is down.
    let is_alone = members.len() == 1;
    for member in members {
        let mut parameters = Vec::from_iter(member.arguments().skip(1));
        let stand_in = stand_ins.get(&normal_address(member.argument(0)));
        let Some(stand_in) = stand_in.filter(|_| !parameters.contains(&"backup")) else {
            continue;
        };
        let mut added = vec!["backup".to_owned()];
        if is_alone && !parameters.iter().any(|it| it.starts_with("max_fails=")) {
            parameters.push(NEVER_GIVEN_UP);
            added.push(NEVER_GIVEN_UP.into());
        }
        parameters.insert(0, &stand_in.socket);
        let line = format!("server unix:{};", parameters.join(" "));
        plan.add(member, line, Kind::Precedes(added), member.span.clone());
    }
}

fn upstream(name: &str, stand_in: &StandIn, php: &str) -> Result<String> {
    let (socket, php) = (&stand_in.socket, plain(php)?);
    Ok(format!(
        "upstream {name} {{
    server unix:{socket} {NEVER_GIVEN_UP};
    server \"{php}\" backup {NEVER_GIVEN_UP};
}}
"
    ))
}

/// What to write in place of `fastcgi_param MAGE_DIRS '{…}';`. `None` for any other directive.
pub(crate) fn directories_for_php(directive: &Directive) -> Result<Option<String>> {
    let json = directive.argument(1).replace("\\\"", "\"");
    if !(directive.is("fastcgi_param")
        && directive.argument(0) == "MAGE_DIRS"
        && json.starts_with('{'))
    {
        return Ok(None);
    }
    let moved: IndexMap<String, IndexMap<String, Value>> = serde_json::from_str(&json)
        .context(|| format!("cannot read MAGE_DIRS in {}", directive.file.display()))?;
    let mut lines = Vec::new();
    for (code, entries) in moved {
        for (key, value) in entries {
            lines.push(format!("fastcgi_param MAGE_DIRS[{code}][{key}] {value};"));
        }
    }
    Ok(Some(lines.join(" ")))
}
