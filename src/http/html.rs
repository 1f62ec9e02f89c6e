//! Fills a page's template, and keeps text as text inside it.

/// Escapes `text` for an element's content or a quoted attribute.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            other => escaped.push(other),
        }
    }
    escaped
}

/// Puts each value in place of `{{name}}`. A value is never searched for names itself.
pub(crate) fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let mut pieces = template.split("{{");
    let mut page = String::with_capacity(template.len());
    page.extend(pieces.next());
    for piece in pieces {
        let filled = |&(name, value): &(&str, _)| {
            Some([value, piece.strip_prefix(name)?.strip_prefix("}}")?])
        };
        page.extend(values.iter().find_map(filled).unwrap_or(["{{", piece]));
    }
    page
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_templates_own_names_are_filled() {
        let values = [("a", "{{ab}}"), ("ab", "2")];
        assert_eq!(fill("<{{a}} {{ab}} {{c}}>", &values), "<{{ab}} 2 {{c}}>");
    }
}
