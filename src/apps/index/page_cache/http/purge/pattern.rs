//! Reads the header `X-Magento-Tags-Pattern`.

use fancy_regex::Regex;

use crate::php;

/// Magento's patterns end at 7,680 bytes.
const MAX_EXPRESSION_LENGTH: usize = 8192;
const MAX_COMPILED_SIZE: usize = 1 << 20;
const MAX_BACKTRACKING: usize = 100_000;

const BEFORE_TAG: &str = "((^|,)";
const AFTER_TAG: &str = "(,|$))";

#[derive(Debug, PartialEq)]
pub(super) enum Pattern<'a> {
    All,
    /// Pages with one of these tags, and those whose list of tags matches the expression.
    Some {
        tags: Vec<&'a str>,
        expression: Option<String>,
    },
}

impl<'a> Pattern<'a> {
    pub(super) fn parse(text: &'a str) -> Self {
        let text = text.trim();
        if matches!(text, ".*" | "^.*$" | ".") {
            return Self::All;
        }
        let Some(tags) = tags_in(text) else {
            return Self::Some {
                tags: Vec::new(),
                expression: Some(text.into()),
            };
        };
        // Magento escapes nothing, so `a.b` may be a tag, or an expression of an extension's.
        let special = tags.iter().filter(|tag| tag.contains(is_special));
        let terms = Vec::from_iter(special.map(|tag| format!("{BEFORE_TAG}{tag}{AFTER_TAG}")));
        let expression = (!terms.is_empty()).then(|| terms.join("|"));
        Self::Some { tags, expression }
    }
}

/// The tags of a pattern that has the form which Magento writes.
fn tags_in(pattern: &str) -> Option<Vec<&str>> {
    let inner = pattern.strip_prefix(BEFORE_TAG)?.strip_suffix(AFTER_TAG)?;
    let tags = Vec::from_iter(inner.split("(,|$))|((^|,)"));
    let is_one_tag = |tag: &&str| !tag.is_empty() && !tag.contains(',');
    tags.iter().all(is_one_tag).then_some(tags)
}

fn is_special(c: char) -> bool {
    r"\.+*?()|[]{}^$".contains(c)
}

/// An expression for a page's comma-separated tags.
pub(super) struct Expression(Regex);

impl Expression {
    /// `None` for one that is malformed, or past a limit.
    pub(super) fn compile(text: &str) -> Option<Self> {
        if text.len() > MAX_EXPRESSION_LENGTH {
            return None;
        }
        let mut builder = php::regex(text)?;
        builder.backtrack_limit(MAX_BACKTRACKING);
        builder.delegate_size_limit(MAX_COMPILED_SIZE);
        builder.build().ok().map(Self)
    }

    /// One that takes too long to tell counts as a match.
    pub(super) fn matches(&self, tags: &str) -> bool {
        self.0.is_match(tags).unwrap_or(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn magentos_form_gives_tags_and_any_other_an_expression() {
        let some = |tags: &[&'static str], expression: Option<&str>| Pattern::Some {
            tags: tags.into(),
            expression: expression.map(String::from),
        };
        let mixed = "((^|,)a(,|$))|^b|((^|,)c(,|$))";
        for (text, expected) in [
            (" .*", Pattern::All),
            ("((^|,)cat_p_1(,|$))", some(&["cat_p_1"], None)),
            ("((^|,)a(,|$))|((^|,)b-é(,|$))", some(&["a", "b-é"], None)),
            (
                "((^|,)a(,|$))|((^|,)b+c(,|$))",
                some(&["a", "b+c"], Some("((^|,)b+c(,|$))")),
            ),
            (mixed, some(&[], Some(mixed))),
            ("cat_p_.*", some(&[], Some("cat_p_.*"))),
        ] {
            assert_eq!(Pattern::parse(text), expected);
        }
    }

    #[test]
    fn an_expression_past_a_limit_is_refused() {
        assert!(
            Expression::compile(r"cat_(?!c)\w_1")
                .unwrap()
                .matches("a,cat_p_1")
        );
        for text in [
            "(",
            "(a)(?P>52435444444)",
            r"(a)\g<1>",
            r"(\w{100}){1000}",
            &"a".repeat(9000),
        ] {
            assert!(Expression::compile(text).is_none());
        }
    }
}
