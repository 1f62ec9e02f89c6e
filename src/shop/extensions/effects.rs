//! Holds each hook against the rules: which parts does it change, and how?

use super::change::Change;
use super::classes::{Classes, is_magentos};
use super::code::Code;
use super::part::Part;
use super::rules::{self, Touch};
use super::subclass;
use super::wiring::{Hook, Kind, Name, Wiring};

pub(super) fn changes(wirings: &[Wiring], classes: &mut Classes) -> Vec<Change> {
    let mut changes: Vec<Change> = Vec::new();
    for wiring in wirings {
        for (name, hook) in &wiring.hooks {
            for mut change in hook.changes(name, classes) {
                // A deploy loads no area's configuration, and launches no application.
                change.is_on_demand = wiring.area.is_some() || rules::is_application(&name.target);
                let is_known = changes.iter().any(|known| {
                    (known.part, &known.author) == (change.part, &change.author)
                        && (&known.deed, &known.class) == (&change.deed, &change.class)
                });
                if change.part.job().areas().contains(&wiring.area) && !is_known {
                    changes.push(change);
                }
            }
        }
    }
    changes
}

/// Where a hook meets its target, and the words for that.
struct Contact {
    touch: Touch,
    deed: String,
}

impl Hook {
    pub(super) fn changes(&self, name: &Name, classes: &mut Classes) -> Vec<Change> {
        let own = self
            .class
            .as_deref()
            .and_then(|class| Some((class, classes.lineage(class, is_magentos)?)));
        let code = match &own {
            Some((class, lineage)) => Some(Code::read(class, &lineage.classes, classes)),
            None => (name.kind == Kind::Arguments).then(|| Code::of_items(&self.items)),
        };
        let change = |part, deed: &str| Change {
            class: self.class.clone(),
            code: code.as_ref().map(Code::digests).unwrap_or_default(),
            ..Change::new(part, &self.author, deed.into())
        };
        let target = &name.target;
        let contacts = match name.kind {
            Kind::Observer if self.class.is_none() || self.disabled == Some(true) => Vec::new(),
            Kind::Observer => {
                return vec![change(Part::PageSending, &format!("observes {target}"))];
            }
            Kind::Arguments => vec![Contact {
                touch: Touch::Arguments,
                deed: format!("changes the arguments of {target}"),
            }],
            Kind::Preference => {
                let touches = own.as_ref().map_or(vec![Touch::Anything], |(_, lineage)| {
                    subclass::touches(target, lineage, classes)
                });
                let contact = |touch| Contact {
                    touch,
                    deed: format!("replaces {target}"),
                };
                touches.into_iter().map(contact).collect()
            }
            Kind::Plugin => self.contacts_of_plugin(name, classes),
        };
        let mut changes: Vec<Change> = Vec::new();
        for Contact { touch, deed } in contacts {
            for part in rules::parts(target, &touch, code.as_ref()) {
                if changes.iter().all(|known| known.part != part) {
                    changes.push(change(part, &deed));
                }
            }
        }
        changes
    }

    fn contacts_of_plugin(
        &self,
        Name { target, own, .. }: &Name,
        classes: &mut Classes,
    ) -> Vec<Contact> {
        let amending = |touch| {
            let deed = format!("changes Magento's plugin `{own}` on {target}");
            vec![Contact { touch, deed }]
        };
        if own == rules::CACHE_PLUGIN {
            return amending(Touch::Anything);
        }
        let Some(class) = &self.class else {
            return amending(Touch::Arguments);
        };
        // A plugin that sorts after the cache's runs only on a miss, and a miss is PHP's anyway.
        let is_behind_cache = rules::is_front_controller(target) && self.sort_order > 0;
        if self.disabled == Some(true) || is_behind_cache || rules::is_harmless_plugin(class) {
            return Vec::new();
        }
        let Some(lineage) = classes.lineage(class, |_| false) else {
            let deed = format!("has a plugin on {target}");
            return vec![Contact {
                touch: Touch::Anything,
                deed,
            }];
        };
        let members = lineage.classes.iter().flat_map(|class| &class.members);
        let methods = members.filter(|member| member.is_method && member.is_public);
        let contact = |method: String| Contact {
            deed: format!("has a plugin on {target}::{method}"),
            touch: Touch::Method(method),
        };
        methods
            .filter_map(|method| intercepted(&method.name))
            .map(contact)
            .collect()
    }
}

/// The method that a plugin's method of this name intercepts.
pub(super) fn intercepted(name: &str) -> Option<String> {
    let mut prefixes = ["before", "around", "after"].into_iter();
    let rest = prefixes.find_map(|prefix| name.strip_prefix(prefix))?;
    let (initial, rest) = rest.split_at_checked(1)?;
    Some(initial.to_ascii_lowercase() + rest)
}
