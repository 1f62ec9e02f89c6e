//! PHP's regular expressions, as far as we can run them safely.

use fancy_regex::{Expr, RegexBuilder};

/// `None` for a pattern that calls a group, as `(?P>1)` does. The crate `fancy-regex` takes memory
/// in proportion to the group's number, whether or not there is such a group.
pub(crate) fn regex(pattern: &str) -> Option<RegexBuilder> {
    let calls_a_group = Expr::parse_tree(pattern).is_ok_and(|tree| tree.contains_subroutines);
    (!calls_a_group).then(|| RegexBuilder::new(pattern))
}
