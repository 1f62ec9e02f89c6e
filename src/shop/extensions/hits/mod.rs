//! The shop's own code that runs for a hit of Magento's built-in cache, and not for one of
//! `http_cache`: entry scripts, prepended scripts, and hooks around the lookup and on sending.
//!
//! `flow` and `expression` follow each `input` through that code, `calls` knows what PHP's and
//! Magento's own do with it, and `concern` says which of the results matter.

mod calls;
mod concern;
mod expression;
mod flow;
mod frame;
mod input;
mod value;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;

pub(crate) use concern::{Concern, Cure};
pub(crate) use input::Input;

use super::change::Change;
use super::classes::{Classes, is_magentos};
use super::effects::intercepted;
use super::part::Part;
use super::rules::{self, Touch};
use super::wiring::{self, Hook, Kind, Name};
use crate::error::Result;
use crate::files::{Watch, text};
use crate::php::{self, Member};
use crate::shop::{Dir, Job, Shop, store_scripts};
use calls::Effect;
use flow::{Flow, Trace};
use frame::Frame;

#[derive(Default)]
pub(crate) struct HitCode {
    /// Without those that the settings cover or overrule.
    pub(crate) concerns: Vec<Concern>,
    /// All that the code reads, with the strings that stand beside each.
    pub(crate) reads: BTreeMap<Input, IndexSet<String>>,
}

struct Reader<'a> {
    shop: &'a Shop,
    classes: Classes<'a>,
    found: &'a mut HitCode,
}

impl Shop {
    /// `prepended` is the script that PHP runs first by its `php.ini` or its pool.
    pub(crate) fn code_of_hits(&self, prepended: Option<&str>) -> HitCode {
        let mut found = HitCode::default();
        if let Err(error) = self.read_hits(prepended, &mut found) {
            let (trace, origin) = (unreadable(), error.to_string());
            let concerns = Concern::all_in(&trace, "its module", &origin, true, self.settings());
            found.concerns.extend(concerns);
        }
        found
    }

    fn read_hits(&self, prepended: Option<&str>, found: &mut HitCode) -> Result<()> {
        let (components, mut watch) = (self.components()?, Watch::default());
        let [_, storefront, _] = wiring::read(self, &components, &mut watch)?;
        let classes = Classes::new(self.root(), &components, &mut watch);
        let mut reader = Reader {
            shop: self,
            classes,
            found,
        };
        reader.scripts(prepended);
        for (name, hook) in &storefront.hooks {
            reader.hook(name, hook);
        }
        Ok(())
    }
}

impl Reader<'_> {
    fn scripts(&mut self, prepended: Option<&str>) {
        let (root, public) = (self.shop.root(), self.shop.dir(Dir::Pub));
        let (index, bootstrap) = (public.join("index.php"), root.join("app/bootstrap.php"));
        let mut read = IndexSet::new();
        // Each is read once, so that an edit is laid at the door of the file that has it.
        let stores = store_scripts(root, public).into_iter();
        let stores = stores.map(|name| (format!("pub/{name}"), public.join(name)));
        let own = [
            ("app/bootstrap.php".into(), bootstrap),
            ("pub/index.php".into(), index),
        ];
        for (author, path) in own.into_iter().chain(stores) {
            if let Ok(file) = path.canonicalize()
                && !read.contains(&file)
            {
                let trace = self.script(&file, &read);
                self.add(&trace, &author, "has code of its own", true);
                read.insert(file);
            }
        }
        let of_files = [".user.ini", ".htaccess"].map(|name| {
            let settings = text::read_bytes(&public.join(name)).ok().flatten();
            (
                format!("pub/{name}"),
                settings.and_then(|it| php::prepended_file(&it)),
            )
        });
        let of_php = ("php.ini".into(), prepended.map(String::from));
        let mut named = IndexSet::new();
        for (author, file) in of_files.into_iter().chain([of_php]) {
            if let Some(file) = file.filter(|file| named.insert(file.clone())) {
                let trace = self.script(&public.join(&file), &read);
                let deed = format!("has PHP run {file} ahead of every script");
                self.add(&trace, &author, &deed, true);
            }
        }
    }

    /// What the script at `path` does, without the scripts that were `read` before.
    fn script(&mut self, path: &Path, read: &IndexSet<PathBuf>) -> Trace {
        let mut flow = Flow::new(&mut self.classes, self.shop.root());
        flow.entry_points.extend(read.iter().cloned());
        flow.script(path, &mut Frame::default());
        flow.trace
    }

    fn hook(&mut self, name: &Name, hook: &Hook) {
        let changes = hook.changes(name, &mut self.classes);
        let change = changes.iter().find(|it| it.part.job() == Job::PageCache);
        // What takes the front controller's place runs behind the cache's plugin.
        let is_behind = name.kind == Kind::Preference && rules::is_front_controller(&name.target);
        let (Some(change), Some(class), false) = (change, &hook.class, is_behind) else {
            return;
        };
        let trace = match self.classes.lineage(class, is_magentos) {
            None if is_magentos(class) => return,
            None => unreadable(),
            Some(lineage) => {
                let mut flow = Flow::new(&mut self.classes, self.shop.root());
                let members = lineage.classes.iter().flat_map(|class| &class.members);
                let mut methods = Vec::from_iter(members.filter(|it| runs_on_a_hit(name, it)));
                // One may leave in a property what a later one uses.
                methods.sort_by_key(|it| {
                    (it.name.starts_with("after"), !it.name.starts_with("before"))
                });
                for method in methods {
                    flow.hook(class, method, effect_of_result(name));
                }
                flow.trace
            }
        };
        self.add(&trace, &change.author, &change.deed, false);
    }

    fn add(&mut self, trace: &Trace, author: &str, deed: &str, is_script: bool) {
        let (change, settings) = (
            Change::new(Part::Pages, author, deed.into()),
            self.shop.settings(),
        );
        if change.is_overruled(settings) {
            return;
        }
        let concerns = Concern::all_in(trace, author, &change.to_string(), is_script, settings);
        self.found.concerns.extend(concerns);
        for (input, texts) in &trace.reads {
            let known = self.found.reads.entry(input.clone()).or_default();
            known.extend(texts.iter().cloned());
        }
    }
}

fn unreadable() -> Trace {
    Trace {
        is_incomplete: true,
        ..Trace::default()
    }
}

fn runs_on_a_hit(hook: &Name, member: &Member) -> bool {
    let method = match hook.kind {
        _ if !member.is_method || !member.is_public => None,
        Kind::Observer => return member.name == "execute",
        Kind::Plugin => intercepted(&member.name),
        _ => Some(member.name.clone()).filter(|name| name != "__construct"),
    };
    let parts = method.map(|method| rules::parts(&hook.target, &Touch::Method(method), None));
    parts.iter().flatten().any(|it| it.job() == Job::PageCache)
}

fn effect_of_result(hook: &Name) -> Option<Effect> {
    match hook.kind {
        Kind::Observer => None,
        _ if hook.target.ends_with(r"Http\Context") => Some(Effect::Vary),
        _ => Some(Effect::Page),
    }
}
