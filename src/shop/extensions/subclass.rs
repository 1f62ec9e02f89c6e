//! What a preference changes about the class that it extends.
//!
//! Magento's methods are often private, so a preference copies them all to change one. Only those
//! count whose code differs.

use super::classes::{Classes, Lineage};
use super::rules::{self, Touch};
use crate::php::{Member, Piece};

pub(super) fn touches(target: &str, own: &Lineage, classes: &mut Classes) -> Vec<Touch> {
    let is_target = |base: &&str| {
        let class = target.strip_suffix("Interface").unwrap_or(target);
        base.eq_ignore_ascii_case(class)
    };
    let base = own.base.as_deref().filter(is_target);
    let Some(stock) = base.and_then(|base| classes.lineage(base, |_| false)) else {
        return vec![Touch::Anything];
    };
    let touch = |member: &Member| {
        let mut originals = stock.classes.iter();
        // A new member is reached only through a changed one.
        let original = originals.find_map(|class| class.member(&member.name))?;
        if member.name == "__construct" {
            return (!only_keeps_arguments(member, original)).then_some(Touch::Anything);
        }
        let has_rule = member.is_method && (member.is_public || rules::names(target, &member.name));
        (member.body != original.body).then(|| match has_rule {
            true => Touch::Method(member.name.clone()),
            false => Touch::Anything,
        })
    };
    let members = own.classes.iter().flat_map(|class| &class.members);
    members.filter_map(touch).collect()
}

/// Whether a constructor asks for the same classes as Magento's, and hands them on unchanged.
fn only_keeps_arguments(constructor: &Member, original: &Member) -> bool {
    let is_replaced = |(class, variable): (&str, &Piece)| {
        typed_parameters(original).any(|(stock, name)| name == variable && stock != class)
    };
    let keeps = |statement: &[Piece]| match statement {
        [this, _, _, equals, ..] if this.is("$this") && equals.is("=") => true,
        [parent, _, _, arguments @ ..] if parent.is("parent") => arguments.iter().all(|piece| {
            matches!(piece, Piece::Variable(_))
                || ["(", ",", "...", ")"].iter().any(|sign| piece.is(sign))
        }),
        _ => false,
    };
    !typed_parameters(constructor).any(is_replaced) && constructor.statements().all(keeps)
}

/// Each parameter that has a class, with its variable.
fn typed_parameters(method: &Member) -> impl Iterator<Item = (&str, &Piece)> {
    let pairs = method.signature.windows(2);
    let pairs = pairs.filter(|pair| matches!(pair[1], Piece::Variable(_)));
    pairs.filter_map(|pair| Some((pair[0].class()?, &pair[1])))
}
