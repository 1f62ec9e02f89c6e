//! `:extend`. An extend applies within the at-rule that it is in, and to the selectors that other
//! extends add.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::matching::{self, Occurrences};
use super::{Branch, Part, Path, Rule};
use crate::Job;
use crate::error::{Error, Result};
use crate::eval::tree::{Extend, Node};
use crate::limits::with_stack;
use crate::syntax::{Element, Simple, Text};

/// After this many rounds of extends that extend each other, less.php takes them for a circle.
const MAX_CHAIN: usize = 100;
/// What an added selector is taken to cost in output, to refuse millions of them early.
const MIN_SELECTOR_BYTES: usize = 16;

/// One selector's wish to stand beside another.
#[derive(Clone, Copy)]
struct Request<'a> {
    extend: &'a Extend<'a>,
    /// The selector that extends, as one part.
    extender: &'a Part<'a>,
    /// The extender's rule, if this is the first request of its selector: the one that passes on
    /// what extends the extender in turn.
    passes_on_to: Option<&'a Rule<'a>>,
    /// This request and those that it was chained from, by address.
    lineage: &'a [usize],
}

/// Requests in order, found by the first element of their targets.
#[derive(Default)]
struct Requests<'a> {
    all: Vec<Request<'a>>,
    /// `None` stands for every element that is not plain text.
    by_first: FxHashMap<Option<Text<'a>>, SmallVec<[usize; 4]>>,
}

impl<'a> Requests<'a> {
    fn new(all: Vec<Request<'a>>) -> Self {
        let mut by_first = FxHashMap::<_, SmallVec<_>>::default();
        for (index, request) in all.iter().enumerate() {
            if let Some(first) = request.extend.target.get().elements.first() {
                by_first.entry(key(first)).or_default().push(index);
            }
        }
        Self { all, by_first }
    }

    /// Each request that occurs in one of `paths`, with the path's index and the occurrences,
    /// ordered by request and then by path.
    fn find(
        &self,
        job: Job<'a>,
        paths: impl Iterator<Item = (usize, Path<'a>)>,
    ) -> Result<Vec<(usize, usize, Occurrences)>> {
        let mut found = Vec::new();
        let mut candidates = SmallVec::<[usize; 16]>::new();
        for (path_index, path) in paths {
            let elements = path.iter().flat_map(|part| part.elements);
            candidates.extend(
                elements
                    .filter_map(|element| self.by_first.get(&key(element)))
                    .flatten()
                    .copied(),
            );
            candidates.sort_unstable();
            candidates.dedup();
            for index in candidates.drain(..) {
                job.budget.step()?;
                let Extend { target, all } = self.all[index].extend;
                let occurrences =
                    matching::find(target.get().elements, *all, path, job.options.dialect);
                if !occurrences.is_empty() {
                    found.push((index, path_index, occurrences));
                    job.budget.allow_text(found.len() * MIN_SELECTOR_BYTES)?;
                }
            }
        }
        found.sort_by_key(|&(request, path, _)| (request, path));
        Ok(found)
    }
}

fn key<'a>(element: &Element<'a>) -> Option<Text<'a>> {
    match element.simple {
        Simple::Text(text) => Some(text),
        _ => None,
    }
}

pub(super) fn apply<'a>(job: Job<'a>, branches: &'a [Branch<'a>]) -> Result<()> {
    apply_in_group(job, branches, &Requests::default())
}

/// Applies the `outer` requests and those made in `branches`, the inside of an at-rule.
fn apply_in_group<'a>(job: Job<'a>, branches: &[Branch<'a>], outer: &Requests<'a>) -> Result<()> {
    let mut own = Vec::new();
    collect(job, branches, &mut own)?;
    if own.is_empty() {
        return apply_to(job, branches, outer);
    }
    let requests = chain(job, [&own[..], &outer.all].concat(), &own);
    let requests = requests.map_err(|error| error.context("following `:extend`"))?;
    apply_to(job, branches, &Requests::new(requests))
}

fn apply_to<'a>(job: Job<'a>, branches: &[Branch<'a>], requests: &Requests<'a>) -> Result<()> {
    branches.iter().try_for_each(|&branch| match branch {
        Branch::Rule(rule) => {
            extend_rule(job, rule, requests)?;
            with_stack(|| apply_to(job, rule.branches, requests))
        }
        Branch::Group(_, rule) => {
            with_stack(|| apply_in_group(job, &[Branch::Rule(rule)], requests))
        }
        Branch::Leaf(_) => Ok(()),
    })
}

/// The `&:extend(…)` statements of `rule`.
fn statements<'a>(rule: &Rule<'a>) -> impl Iterator<Item = &'a Extend<'a>> + Clone {
    rule.branches.iter().filter_map(|branch| match branch {
        Branch::Leaf(Node::Extend(extend)) => Some(*extend),
        _ => None,
    })
}

fn collect<'a>(
    job: Job<'a>,
    branches: &[Branch<'a>],
    requests: &mut Vec<Request<'a>>,
) -> Result<()> {
    for &branch in branches {
        let Branch::Rule(rule) = branch else { continue };
        let statements: SmallVec<[_; 4]> = statements(rule).collect();
        for path in rule.paths.get() {
            let extends = path[path.len() - 1]
                .extends
                .iter()
                .chain(statements.iter().copied());
            for (index, extend) in extends.enumerate() {
                job.budget.step()?;
                let extender = as_one_part(job, path);
                // To less.php 3, all uses of one written `:extend` are the same request.
                let identity = match job.options.dialect.is_v3() {
                    true => std::ptr::from_ref(extend).addr(),
                    false => std::ptr::from_ref(extender).addr(),
                };
                requests.push(Request {
                    extend,
                    extender,
                    passes_on_to: (index == 0).then_some(rule),
                    lineage: job.arena.alloc([identity]),
                });
            }
        }
        with_stack(|| collect(job, rule.branches, requests))?;
    }
    Ok(())
}

fn as_one_part<'a>(job: Job<'a>, path: Path<'a>) -> &'a Part<'a> {
    let mut elements = Vec::new();
    for (index, part) in path.iter().enumerate() {
        let start = elements.len();
        elements.extend_from_slice(part.elements);
        if index > 0 && elements[start].combinator.is_empty() {
            elements[start].combinator = b" ";
        }
    }
    let (elements, pos) = (
        job.arena.alloc_slice_copy(&elements),
        path[path.len() - 1].pos,
    );
    job.arena.alloc(Part {
        elements,
        extends: &[],
        is_visible: true,
        pos,
    })
}

/// Adds to `requests` those that follow when one of them targets the extender of one of `own`.
fn chain<'a>(
    job: Job<'a>,
    mut requests: Vec<Request<'a>>,
    own: &[Request<'a>],
) -> Result<Vec<Request<'a>>> {
    let extenders = &*job
        .arena
        .alloc_slice_fill_iter(own.iter().map(|request| request.extender));
    let mut latest = Requests::new(requests.clone());
    for _ in 0..=MAX_CHAIN + 1 {
        let mut added = Vec::new();
        for (index, own_index, occurrences) in latest.find(job, extenders.chunks(1).enumerate())? {
            let (request, link) = (latest.all[index], own[own_index]);
            if request.lineage.contains(&link.lineage[0]) {
                continue;
            }
            job.budget
                .step()
                .map_err(|error| error.at(link.extender.pos))?;
            let replaced = matching::replace(
                job,
                &extenders[own_index..=own_index],
                &occurrences,
                request.extender,
            );
            // Having an extend of its own keeps the new selector from being extended again.
            let extends = std::slice::from_ref(link.extend);
            let extender = &*job.arena.alloc(Part {
                extends,
                ..*replaced[0]
            });
            if let Some(rule) = link.passes_on_to {
                add_paths(job, rule, &[job.arena.alloc([extender])]);
            }
            let lineage = job
                .arena
                .alloc_slice_copy(&[link.lineage, request.lineage].concat());
            added.push(Request {
                extender,
                lineage,
                ..link
            });
        }
        if added.is_empty() {
            return Ok(requests);
        }
        requests.extend_from_slice(&added);
        latest = Requests::new(added);
    }
    Err(Error::new("these selectors extend each other in a circle").at(latest.all[0].extender.pos))
}

/// A selector that extends is not extended here, but through [`chain`].
fn extend_rule<'a>(job: Job<'a>, rule: &Rule<'a>, requests: &Requests<'a>) -> Result<()> {
    if requests.all.is_empty() || statements(rule).next().is_some() {
        return Ok(());
    }
    let paths = rule.paths.get();
    let plain = paths
        .iter()
        .copied()
        .enumerate()
        .filter(|(_, path)| path[path.len() - 1].extends.is_empty());
    let mut added = Vec::new();
    for (request, path, occurrences) in requests.find(job, plain)? {
        job.budget.step()?;
        let extender = Part {
            extends: &[],
            ..*requests.all[request].extender
        };
        added.push(&*job.arena.alloc_slice_copy(&matching::replace(
            job,
            paths[path],
            &occurrences,
            &extender,
        )));
    }
    add_paths(job, rule, &added);
    Ok(())
}

fn add_paths<'a>(job: Job<'a>, rule: &Rule<'a>, added: &[Path<'a>]) {
    if !added.is_empty() {
        rule.paths.set(
            job.arena
                .alloc_slice_copy(&[rule.paths.get(), added].concat()),
        );
    }
}
