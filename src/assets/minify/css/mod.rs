//! Minifies a stylesheet by its tokens. Each token is printed as it was typed, and only the white
//! space and comments between them go. So no value changes, and what a browser ignored stays so.

use std::ops::Range;

use cssparser::{Parser, Token};

const BYTE_ORDER_MARK: &str = "\u{feff}";
const CHARSET: &str = "@charset \"";

/// Drops the white space and comments that cannot matter, but keeps each `/*! licence */`.
pub(crate) fn minify(source: &str) -> String {
    if let Some(rest) = source.strip_prefix(BYTE_ORDER_MARK) {
        return format!("{BYTE_ORDER_MARK}{}", minify_rules(rest));
    }
    let mut output = minify_rules(source);
    // `@charset` counts only as the very first bytes, in one spelling. One that was void stays so.
    let first_rule = output.split_inclusive(';').next().unwrap_or_default();
    let has_void_charset = first_rule.starts_with(CHARSET) && !source.starts_with(first_rule);
    // So does a byte-order mark, which anywhere else is part of a name.
    if has_void_charset || output.starts_with(BYTE_ORDER_MARK) {
        output.insert(0, ' ');
    }
    output
}

/// What minifying must keep. A semicolon may go.
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) fn significant_tokens(source: &str) -> Vec<&str> {
    let items = tokenize(source.strip_prefix(BYTE_ORDER_MARK).unwrap_or(source)).0;
    let kept = items.iter().filter(|item| item.token != Token::Semicolon);
    kept.map(|item| item.text).collect()
}

fn minify_rules(source: &str) -> String {
    let (mut items, last_gap) = tokenize(source);
    let mut rest = &mut items[..];
    while !rest.is_empty() {
        rest = mark_statement(rest);
    }
    let mut output = String::with_capacity(source.len());
    let mut previous = None;
    for item in &items {
        print_gap(previous, item.gap, item.keep, &mut output);
        output.push_str(item.text);
        previous = Some(item);
    }
    print_gap(previous, last_gap, Keep::Nothing, &mut output);
    output
}

/// A token that is neither white space nor a comment.
struct Item<'a> {
    token: Token<'a>,
    text: &'a str,
    /// The white space and comments ahead of it.
    gap: &'a str,
    keep: Keep,
    /// How many brackets of any kind are open around it. A bracket is outside itself.
    depth: usize,
    /// Whether it is the bracket that closes an open one. A stray one is an ordinary token.
    closes: bool,
}

/// What must be left of a gap.
#[derive(Clone, Copy, PartialEq)]
enum Keep {
    Nothing,
    /// One space, or an empty comment if it had only comments.
    Separator,
    All,
}

/// Every token and its place, without recursion. A [`Parser`] skips the content of brackets unless
/// it is called recursively, so each token gets a new one.
fn tokens(source: &str) -> impl Iterator<Item = (Token<'_>, Range<usize>)> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let mut parser = Parser::new(&source[start..]);
        let token = parser.next_including_whitespace_and_comments().ok()?;
        let token = token.clone();
        let place = start..start + parser.position().byte_index();
        start = place.end;
        Some((token, place))
    })
}

/// The items, and the gap after the last.
fn tokenize(source: &str) -> (Vec<Item<'_>>, &str) {
    let (mut items, mut awaited, mut end) = (Vec::new(), Vec::new(), 0);
    for (token, place) in tokens(source) {
        if matches!(token, Token::WhiteSpace(_) | Token::Comment(_)) {
            continue;
        }
        let closes = awaited.pop_if(|closer| *closer == token).is_some();
        let depth = awaited.len();
        awaited.extend(closer_of(&token));
        items.push(Item {
            token,
            gap: &source[end..place.start],
            text: &source[place.clone()],
            keep: Keep::Nothing,
            depth,
            closes,
        });
        end = place.end;
    }
    (items, &source[end..])
}

fn closer_of(token: &Token) -> Option<Token<'static>> {
    match token {
        Token::Function(_) | Token::ParenthesisBlock => Some(Token::CloseParenthesis),
        Token::SquareBracketBlock => Some(Token::CloseSquareBracket),
        Token::CurlyBracketBlock => Some(Token::CloseCurlyBracket),
        _ => None,
    }
}

/// Decides on the gaps up to the next `{`, `;` or `}`, and returns what follows that.
fn mark_statement<'s, 'a>(items: &'s mut [Item<'a>]) -> &'s mut [Item<'a>] {
    let depth = items[0].depth;
    // The value of a custom property may hold braces.
    let is_custom_property = depth > 0
        && is_custom_name(&items[0].token)
        && items.get(1).is_some_and(|item| item.token == Token::Colon);
    let ends = |item: &Item| match item.token {
        Token::CloseCurlyBracket => item.closes && (item.depth < depth || !is_custom_property),
        Token::CurlyBracketBlock => !is_custom_property,
        Token::Semicolon => true,
        _ => false,
    };
    let length = items
        .iter()
        .position(|item| item.depth <= depth && ends(item));
    let (statement, rest) = items.split_at_mut(length.unwrap_or(items.len()));
    let opens_block = (rest.first()).is_some_and(|end| end.token == Token::CurlyBracketBlock);
    match statement.first().map(|item| &item.token) {
        None => {}
        Some(Token::AtKeyword(_)) => mark_at_rule(statement),
        Some(_) if opens_block || depth == 0 => mark_selector(statement),
        Some(_) => mark_declaration(statement, rest),
    }
    rest.get_mut(1..).unwrap_or_default()
}

/// What stands in brackets may be anything, and a browser keeps what it does not know as text.
fn mark_at_rule(items: &mut [Item]) {
    let depth = items[0].depth;
    mark(items, |left, right| {
        match right.depth > depth || right.closes {
            true => Keep::All,
            false => separator_unless(is_at_comma(left, right)),
        }
    });
}

fn mark_selector(items: &mut [Item]) {
    let depth = items[0].depth;
    mark(items, |left, right| {
        // Inside brackets, `+` may be a sign, as in `:nth-child(+ 2)`.
        let is_at_combinator = right.depth == depth
            && (is_combinator(left) && starts_compound(right)
                || ends_compound(left) && is_combinator(right));
        separator_unless(is_at_combinator || is_at_punctuation(left, right))
    });
}

/// `rest` starts with the `;` or `}` that ends the declaration.
fn mark_declaration(items: &mut [Item], rest: &mut [Item]) {
    let is_text = is_read_as_text(items);
    mark(items, |left, right| match is_text {
        true => Keep::All,
        false => separator_unless(is_at_punctuation(left, right) || right.text == "!"),
    });
    let Some(colon) = items.iter().position(|item| item.token == Token::Colon) else {
        return;
    };
    for item in items.iter_mut().skip(colon).take(2) {
        item.keep = Keep::Nothing;
    }
    // Older browsers take `--empty: ;` but not `--empty:;`.
    if let (true, Some(end)) = (colon + 1 == items.len(), rest.first_mut()) {
        end.keep = Keep::Separator;
    } else if let [end, next, ..] = rest
        && end.token == Token::Semicolon
        && next.closes
    {
        end.text = "";
    }
}

fn mark(items: &mut [Item], keep: impl Fn(&Item, &Item) -> Keep) {
    for index in 1..items.len() {
        items[index].keep = keep(&items[index - 1], &items[index]);
    }
}

fn separator_unless(is_needless: bool) -> Keep {
    match is_needless {
        true => Keep::Nothing,
        false => Keep::Separator,
    }
}

/// Scripts and style queries read custom properties as text, and so do Internet Explorer's filters.
fn is_read_as_text(items: &[Item]) -> bool {
    items.iter().any(|item| {
        let mut words = ["progid", "expression(", "env(", "attr("].into_iter();
        is_custom_name(&item.token) || words.any(|word| item.text.eq_ignore_ascii_case(word))
    })
}

fn is_custom_name(token: &Token) -> bool {
    matches!(token, Token::Ident(name) if name.starts_with("--"))
}

fn is_at_comma(left: &Item, right: &Item) -> bool {
    left.token == Token::Comma || right.token == Token::Comma
}

fn is_at_punctuation(left: &Item, right: &Item) -> bool {
    is_at_comma(left, right) || closer_of(&left.token).is_some() || right.closes
}

fn is_combinator(item: &Item) -> bool {
    matches!(item.token, Token::Delim('>' | '+' | '~'))
}

fn starts_compound(item: &Item) -> bool {
    use Token::{Colon, Delim, IDHash, Ident, SquareBracketBlock};
    matches!(
        item.token,
        Ident(_) | IDHash(_) | Colon | SquareBracketBlock | Delim('.' | '*' | '&')
    )
}

fn ends_compound(item: &Item) -> bool {
    match &item.token {
        // `u+a` is a Unicode range, and `-->` ends an HTML comment.
        Token::Ident(_) => !matches!(item.text, "u" | "U" | "--"),
        Token::IDHash(_) | Token::Delim('*' | '&') => true,
        _ => item.closes,
    }
}

fn print_gap(previous: Option<&Item>, gap: &str, keep: Keep, output: &mut String) {
    if gap.is_empty() {
        return;
    }
    // These two are what they are only because a line break follows.
    let needs_line_break =
        |item: &Item| matches!(item.token, Token::BadString(_) | Token::Delim('\\'));
    if keep == Keep::All || previous.is_some_and(needs_line_break) {
        return output.push_str(gap);
    }
    let start = output.len();
    let mut has_space = false;
    for (token, place) in tokens(gap) {
        match token {
            Token::Comment(text) if text.starts_with('!') => output.push_str(&gap[place]),
            Token::Comment(_) => {}
            _ => has_space = true,
        }
    }
    if keep == Keep::Separator {
        // A space straight after an escape such as `\31` would become a part of it.
        let guards_escape =
            gap.starts_with('/') && previous.is_some_and(|it| it.text.contains('\\'));
        if output.len() == start && (!has_space || guards_escape) {
            output.push_str("/**/");
        }
        output.extend(has_space.then_some(' '));
    }
}

#[cfg(test)]
mod tests;
