//! Finds the target of an `:extend` in a selector, and puts another selector in its place.

use smallvec::SmallVec;

use super::{Part, Path};
use crate::limits::with_stack;
use crate::syntax::{Element, Simple, Spelling};
use crate::value::Value;
use crate::{Dialect, Job};

/// A place in a path: the index of a part, and of an element in it.
type Place = (usize, usize);

/// From the first element of an occurrence to just after its last.
pub(super) type Occurrences = SmallVec<[(Place, Place); 2]>;

/// Where `target` occurs in `path`: anywhere for `all`, or else as the whole of it.
pub(super) fn find(
    target: &[Element<'_>],
    all: bool,
    path: Path<'_>,
    dialect: Dialect,
) -> Occurrences {
    let mut found = Occurrences::new();
    // Where each possible occurrence began, and how many elements it has matched.
    let mut open = SmallVec::<[(Place, usize); 4]>::new();
    for (part_index, part) in path.iter().enumerate() {
        for (index, element) in part.elements.iter().enumerate() {
            if all || (part_index, index) == (0, 0) {
                open.push(((part_index, index), 0));
            } else if open.is_empty() {
                return found;
            }
            let combinator = if index == 0 && element.combinator.is_empty() {
                b" "
            } else {
                element.combinator
            };
            let is_last = index + 1 == part.elements.len() && part_index + 1 == path.len();
            open.retain(|(_, matched)| {
                let wanted = &target[*matched];
                let is_same = (*matched == 0 || wanted.combinator == combinator)
                    && same(wanted.simple, element.simple);
                *matched += 1;
                is_same && (*matched < target.len() || all || is_last)
            });
            if let Some(&(start, _)) = open.iter().find(|(_, matched)| *matched == target.len()) {
                found.push((start, (part_index, index + 1)));
                open.clear();
            }
        }
    }
    if !found.is_empty() && !shares_first_word(target, path, dialect) {
        found.clear();
    }
    found
}

/// less.php's shortcut, which also keeps `.a` from matching the `.a-b` that `&-b` makes.
fn shares_first_word(target: &[Element<'_>], path: Path<'_>, dialect: Dialect) -> bool {
    let Some(spelling) = Spelling::of(target, dialect) else {
        return true;
    };
    let first = spelling.words().next();
    path.iter().any(|part| {
        Spelling::of(part.elements, dialect)
            .is_none_or(|part| part.words().any(|word| Some(word) == first))
    })
}

fn same(wanted: Simple<'_>, found: Simple<'_>) -> bool {
    match (wanted, found) {
        (Simple::Text(wanted), Simple::Text(found)) => wanted == found,
        (Simple::Attribute(wanted), Simple::Attribute(found)) => {
            let [wanted, found] =
                [wanted, found].map(|a| (a.key.text(), a.operator, a.value.map(Value::text)));
            wanted == found
        }
        // Only the very same word, reached through variables, equals an interpolation.
        (
            Simple::Interpolated(Value::Keyword(wanted)),
            Simple::Interpolated(Value::Keyword(found)),
        ) => std::ptr::eq(*wanted, *found),
        (Simple::Nested(wanted), Simple::Nested(found)) => {
            let mut pairs = wanted.elements.iter().zip(found.elements).enumerate();
            wanted.elements.len() == found.elements.len()
                && pairs.all(|(index, (wanted, found))| {
                    (index == 0 || wanted.combinator == found.combinator)
                        && with_stack(|| same(wanted.simple, found.simple))
                })
        }
        _ => false,
    }
}

/// `path` with `replacement` at each of the `occurrences`.
pub(super) fn replace<'a>(
    job: Job<'a>,
    path: Path<'a>,
    occurrences: &Occurrences,
    replacement: &Part<'a>,
) -> Vec<&'a Part<'a>> {
    let mut result: Vec<&'a Part<'a>> = Vec::new();
    let part = |like: &Part<'a>, pieces: &[&[Element<'a>]]| {
        &*job.arena.alloc(Part {
            elements: job.arena.alloc_slice_copy(&pieces.concat()),
            ..*like
        })
    };
    let glue = |result: &mut Vec<&'a Part<'a>>, elements: &[Element<'a>]| {
        if let Some(last) = result.last_mut() {
            *last = part(last, &[last.elements, elements]);
        }
    };
    let (mut next_part, mut next_element) = (0, 0);
    for (count, &((start_part, start), end)) in occurrences.iter().enumerate() {
        if start_part > next_part && next_element > 0 {
            glue(&mut result, &path[next_part].elements[next_element..]);
            (next_part, next_element) = (next_part + 1, 0);
        }
        let elements = path[start_part].elements;
        let first = Element {
            combinator: elements[start].combinator,
            ..replacement.elements[0]
        };
        let pieces = [
            &elements[next_element..start],
            &[first],
            &replacement.elements[1..],
        ];
        if count > 0 && next_part == start_part {
            glue(&mut result, &pieces.concat());
        } else {
            // less.php takes the index for a length here, and so repeats parts after a first match.
            result.extend(path.iter().skip(next_part).take(start_part));
            result.push(part(replacement, &pieces));
        }
        (next_part, next_element) = end;
        if next_element == path[next_part].elements.len() {
            (next_part, next_element) = (next_part + 1, 0);
        }
    }
    if next_element > 0 {
        glue(&mut result, &path[next_part].elements[next_element..]);
        next_part += 1;
    }
    result.extend(&path[next_part..]);
    result
}
