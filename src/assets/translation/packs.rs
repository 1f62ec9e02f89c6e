//! Language packs, and the order in which they override each other.

use std::path::PathBuf;

use indexmap::IndexMap;

use crate::assets::listing;
use crate::error::Result;
use crate::files::xml;
use crate::shop::Components;

struct Pack {
    locale: String,
    sort_order: i64,
    /// The keys of the packs that it inherits from, the strongest first.
    uses: Vec<String>,
}

/// By `vendor|package`.
pub(in crate::assets) struct Packs(IndexMap<String, Pack>);

impl Packs {
    pub(in crate::assets) fn read(components: &Components) -> Result<Self> {
        let mut packs = IndexMap::new();
        for language in components.languages() {
            packs.extend(xml::read(&language.path.join("language.xml"), |root| {
                let text = |name| xml::text_at(root, &[name]).unwrap_or_default();
                let used = |node: xml::Node| {
                    let parts = ["vendor", "package"].map(|name| node.attribute(name));
                    parts.map(Option::unwrap_or_default).join("|")
                };
                let pack = Pack {
                    locale: text("code"),
                    sort_order: text("sort_order").parse().unwrap_or(0),
                    uses: xml::children(root, "use").map(used).collect(),
                };
                Ok((format!("{}|{}", text("vendor"), text("package")), pack))
            })?);
        }
        Ok(Self(packs))
    }

    pub(in crate::assets) fn has(&self, locale: &str) -> bool {
        self.0.values().any(|pack| pack.locale == locale)
    }

    /// The CSV files for `locale`, the weakest first.
    pub(super) fn files(&self, locale: &str, components: &Components) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for key in self.strongest_first(locale).iter().rev() {
            // A pack is found by this name, not by where its `language.xml` lies.
            let name = key.replace('|', "_").to_lowercase();
            for language in components.languages().filter(|found| found.name == name) {
                let names = listing::names_in(&language.path)?.into_iter();
                let names = names.filter(|name| name.ends_with(".csv"));
                files.extend(names.map(|name| language.path.join(name)));
            }
        }
        Ok(files)
    }

    /// The packs of the locale that no other of them inherits from, each followed by its ancestors.
    fn strongest_first(&self, locale: &str) -> Vec<&str> {
        let mut tops: Vec<(i64, &str)> = Vec::new();
        let mut inherited = Vec::new();
        for (key, pack) in self.0.iter().filter(|(_, pack)| pack.locale == locale) {
            if !inherited.contains(&key.as_str()) {
                let mut family = Vec::new();
                self.add_with_ancestors(key, &mut family);
                tops.retain(|(_, top)| !family.contains(top));
                tops.push((pack.sort_order, key));
                inherited.extend(family);
            }
        }
        tops.sort_unstable();
        let mut ordered = Vec::new();
        for (_, key) in tops.into_iter().rev() {
            self.add_with_ancestors(key, &mut ordered);
        }
        ordered
    }

    fn add_with_ancestors<'a>(&'a self, key: &'a str, keys: &mut Vec<&'a str>) {
        if let Some(pack) = self.0.get(key).filter(|_| !keys.contains(&key)) {
            keys.push(key);
            for used in &pack.uses {
                self.add_with_ancestors(used, keys);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pack_beats_those_it_uses_whatever_their_sort_order() {
        let packs = [
            ("base", "de_AT", 99, vec!["child"]),
            ("used", "de_DE", 50, vec![]),
            ("child", "de_DE", 1, vec!["used", "missing", "base"]),
            ("rival", "de_DE", 2, vec![]),
            ("other", "fr_FR", 0, vec![]),
        ];
        let packs = packs.map(|(key, locale, sort_order, uses)| {
            let (locale, uses) = (locale.into(), uses.into_iter().map(Into::into).collect());
            (
                key.into(),
                Pack {
                    locale,
                    sort_order,
                    uses,
                },
            )
        });
        assert_eq!(
            Packs(packs.into()).strongest_first("de_DE"),
            ["rival", "child", "used", "base"]
        );
    }
}
