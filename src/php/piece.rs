//! A file's code without its comments and layout, and with the names of classes in full.

use std::collections::HashMap;
use std::sync::LazyLock;

use regex::bytes::{Captures, Regex};

use super::Value;
use super::lexer::{self, Token};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Piece {
    /// A keyword, or the name of a function, a member or a constant.
    Name(String),
    /// In full, without a leading backslash.
    Class(String),
    /// With its dollar sign.
    Variable(String),
    /// A string. One with variables in it stands as it is spelt.
    Text(String),
    /// An operator, a bracket or a number.
    Sign(String),
}

impl Piece {
    pub(crate) fn text(&self) -> &str {
        let (Self::Name(text)
        | Self::Class(text)
        | Self::Variable(text)
        | Self::Text(text)
        | Self::Sign(text)) = self;
        text
    }

    /// Whether it is this keyword, name, variable or sign.
    pub(crate) fn is(&self, code: &str) -> bool {
        !matches!(self, Self::Text(_)) && self.text().eq_ignore_ascii_case(code)
    }

    pub(crate) fn is_any(&self, codes: &[&str]) -> bool {
        codes.iter().any(|code| self.is(code))
    }

    pub(crate) fn class(&self) -> Option<&str> {
        matches!(self, Self::Class(_)).then(|| self.text())
    }

    pub(crate) fn string(&self) -> Option<&str> {
        matches!(self, Self::Text(_)).then(|| self.text())
    }

    fn of(token: Token, spelling: &[u8]) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        match token {
            Token::Name(name) => Self::Name(name),
            Token::Variable(name) => Self::Variable(name),
            Token::Literal(Value::String(bytes)) => Self::Text(text(&bytes)),
            Token::Opaque(_) if matches!(spelling, [b'"' | b'<', _, ..]) => {
                Self::Text(text(spelling))
            }
            Token::Sign(sign) => Self::Sign(sign.into()),
            _ => Self::Sign(text(spelling)),
        }
    }
}

/// All pieces but those of `namespace` and of imported classes. `None` if this is not plain PHP.
pub(crate) fn pieces(source: &[u8]) -> Option<Vec<Piece>> {
    let raw = lexer::scan(source, |token, _, spelling| Piece::of(token, spelling)).ok()?;
    let (mut names, mut pieces) = (Names::default(), Vec::<Piece>::new());
    let mut is_in_head = true;
    let mut rest = &raw[..raw.len() - 1];
    while let [piece, after @ ..] = rest {
        rest = after;
        let is_member = pieces.last().is_some_and(|before| {
            let signs = ["->", "?->", "::", "function", "const"];
            signs.iter().any(|sign| before.is(sign))
        });
        match piece {
            Piece::Name(_) if is_member => pieces.push(piece.clone()),
            _ if is_in_head && piece.is("namespace") => {
                names.namespace = format!("{}\\", after.first()?.text());
                rest = after.get(2..)?;
            }
            // A bracket follows the `use` of a closure.
            _ if is_in_head && piece.is("use") && !after.first()?.is_any(&["function", "("]) => {
                let end = after.iter().position(|piece| piece.is(";"))?;
                names.import(&after[..end]);
                rest = &after[end + 1..];
            }
            Piece::Name(name) => {
                is_in_head &= !piece.is("class") && !piece.is("trait");
                let is_inherited = |before: &Piece| before.is("extends") || before.is("use");
                let needs_class = !piece.is("function") && pieces.last().is_some_and(is_inherited)
                    || after.first().is_some_and(|next| next.is("::"));
                let class = names.class(name, needs_class);
                pieces.push(class.map_or_else(|| piece.clone(), Piece::Class));
            }
            _ => pieces.push(piece.clone()),
        }
    }
    Some(pieces)
}

/// The same for a script that may have HTML between its code, which reads as an `echo`.
pub(crate) fn pieces_of_script(source: &[u8]) -> Option<Vec<Piece>> {
    static HTML: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?s-u)\?>.*?(?:<\?php|<\?=|\z)").expect("a valid pattern"));
    let as_code = |html: &Captures| match html[0].ends_with(b"<?=") {
        true => "; echo '',",
        false => "; echo '';",
    };
    pieces(source).or_else(|| pieces(&HTML.replace_all(source, as_code)))
}

#[derive(Default)]
struct Names {
    /// Empty, or with a backslash at its end.
    namespace: String,
    /// Full names by their alias in lower case.
    imports: HashMap<String, String>,
}

impl Names {
    /// Takes in `A\B as C, D` or `A\{B, C}`.
    fn import(&mut self, statement: &[Piece]) {
        let (prefix, list) = match statement {
            [prefix, open, list @ .., _] if open.is("{") => (prefix.text(), list),
            list => ("", list),
        };
        for item in list.split(|piece| piece.is(",")) {
            if let (Some(name), Some(alias)) = (item.first(), item.last()) {
                let full = format!("{prefix}{}", name.text());
                let alias = alias.text().rsplit('\\').next().unwrap_or_default();
                let full = full.trim_start_matches('\\').into();
                self.imports.insert(alias.to_ascii_lowercase(), full);
            }
        }
    }

    /// The class that `name` stands for. Unless one must stand there, its spelling tells.
    fn class(&self, name: &str, needs_class: bool) -> Option<String> {
        let is_keyword = matches!(name, "self" | "static" | "parent");
        let has_class_case = name.contains(char::is_lowercase)
            && name
                .trim_start_matches('\\')
                .starts_with(char::is_uppercase);
        let is_qualified = name.trim_start_matches('\\').contains('\\');
        if is_keyword || !(needs_class || has_class_case || is_qualified) {
            return None;
        }
        let (first, rest) = name.split_at(name.find('\\').unwrap_or(name.len()));
        Some(match self.imports.get(&first.to_ascii_lowercase()) {
            _ if first.is_empty() => rest[1..].to_owned(),
            Some(imported) => format!("{imported}{rest}"),
            None => format!("{}{name}", self.namespace),
        })
    }
}
