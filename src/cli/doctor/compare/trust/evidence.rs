//! What a comparison showed about each part.

use std::collections::HashMap;

use crate::shop::Part;

#[derive(Clone)]
pub(super) enum Proof {
    /// So many things were compared.
    Same(usize),
    /// The first that differs, and how.
    Differs(String),
    /// Why nothing was compared.
    Missing(String),
}

#[derive(Default)]
pub(super) struct Evidence(HashMap<Part, Proof>);

impl Evidence {
    /// Notes one compared thing that an extension of any of `parts` could have changed.
    pub(super) fn note(&mut self, parts: &[Part], difference: Option<&str>) {
        for part in parts {
            let proof = self.0.entry(*part).or_insert(Proof::Same(0));
            match (&mut *proof, difference) {
                (Proof::Same(count), None) => *count += 1,
                (Proof::Same(_), Some(what)) => *proof = Proof::Differs(what.into()),
                _ => {}
            }
        }
    }

    /// Takes back that `parts` were found the same.
    pub(super) fn discount(&mut self, parts: &[Part]) {
        self.0
            .retain(|part, proof| !(parts.contains(part) && matches!(proof, Proof::Same(_))));
    }

    pub(super) fn about(&self, part: Part) -> Proof {
        let nothing = || Proof::Missing("the comparison meets no such file in this shop".into());
        self.0.get(&part).cloned().unwrap_or_else(nothing)
    }
}
