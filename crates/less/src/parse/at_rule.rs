//! `@import`, `@media` and the other at-rules.

use super::expression::Values;
use super::{Parser, lex};
use crate::error::show;
use crate::syntax::{AtRule, Import, ImportOptions, Media, Statement, Text};
use crate::value::{Pair, Value, php};

impl<'a> Parser<'a> {
    pub(super) fn at_rule(&mut self) -> Option<Statement<'a>> {
        if self.peek() != b'@' {
            return None;
        }
        self.attempt(Self::import)
            .or_else(|| self.media())
            .or_else(|| self.attempt(Self::other_at_rule))
    }

    fn import(&mut self) -> Option<Statement<'a>> {
        let pos = self.pos();
        let gap = lex::spaces(self.rest().strip_prefix(b"@import")?);
        if gap == 0 {
            return None;
        }
        self.skip("@import".len() + gap);
        let options = if self.eat("(") {
            self.import_options()?
        } else {
            ImportOptions::default()
        };
        let target = self.quoted().or_else(|| self.url())?;
        let queries = self.media_queries();
        self.need(";")?;
        Some(Statement::Import(self.alloc(Import {
            target,
            queries,
            options,
            pos,
        })))
    }

    fn import_options(&mut self) -> Option<ImportOptions> {
        let mut options = ImportOptions::default();
        loop {
            let word = &self.rest()[..lex::word(self.rest())];
            match word {
                b"" => break,
                b"less" | b"css" => options.less = Some(word == b"less"),
                b"multiple" | b"once" => options.multiple = Some(word == b"multiple"),
                b"inline" => options.inline = true,
                b"reference" => options.reference = true,
                b"optional" => options.optional = true,
                _ => return self.fail(format_args!("`{}` is no option of @import", show(word))),
            }
            self.skip(word.len());
            if !self.eat(",") {
                break;
            }
        }
        self.expect(")").and(Some(options))
    }

    fn media(&mut self) -> Option<Statement<'a>> {
        let pos = self.pos();
        self.need("@media")?;
        let (queries, body) =
            self.attempt(|parser| Some((parser.media_queries(), parser.block()?)))?;
        let queries = queries.or_else(|| self.fail("expected a query after @media"))?;
        Some(Statement::Media(self.alloc(Media { queries, body, pos })))
    }

    fn media_queries(&mut self) -> Option<Value<'a>> {
        let queries =
            self.comma_separated(|parser| parser.media_query().or_else(|| parser.variable()));
        self.sequence(Value::List, &queries)
    }

    fn media_query(&mut self) -> Option<Value<'a>> {
        let mut words = Values::new();
        loop {
            if let Some(word) = self.keyword().or_else(|| self.variable()) {
                words.push(word);
            } else if self.eat("(") {
                let star = usize::from(self.peek() == b'*');
                let key = self.take_before(lex::after(star, self.rest(), lex::word), b':');
                let value = self.value();
                self.need(")")?;
                let value = value?;
                let inner =
                    key.map_or(value, |key| Value::Feature(self.alloc(Pair { key, value })));
                words.push(Value::Parens(self.alloc(inner)));
            } else {
                return self.sequence(Value::Words, &words);
            }
        }
    }

    fn other_at_rule(&mut self) -> Option<Statement<'a>> {
        let letters =
            |text: &[u8]| lex::run(text, |byte| byte.is_ascii_lowercase() || byte == b'-');
        let name = self.token(|text| {
            if text.starts_with(b"@") {
                lex::after(1, text, letters)
            } else {
                0
            }
        })?;
        self.comments.clear();
        let is_v5 = self.dialect.is_v5();
        let kind = without_vendor(name);
        let (prelude, has_block) = match kind {
            b"charset" => (Some(self.prelude(name, Self::entity)?), false),
            b"namespace" => (Some(self.prelude(name, Self::expression)?), false),
            b"keyframes" => (Some(self.prelude(name, Self::entity)?), true),
            b"counter-style" if is_v5 => (Some(self.prelude(name, Self::entity)?), true),
            _ if is_v5 => (self.permissive_value(b"{;"), self.peek() == b'{'),
            b"host" | b"page" | b"document" | b"supports" => {
                let text = self.token(|text| lex::run(text, |byte| !matches!(byte, b'{' | b';')));
                (text.map(|text| Value::Raw(php::trim(text))), true)
            }
            _ => (None, true),
        };
        let body = if has_block {
            Some(self.filled_block()?)
        } else {
            prelude.and_then(|_| self.need(";"))?;
            None
        };
        let bubbles = is_v5 && matches!(kind, b"document" | b"supports");
        Some(Statement::AtRule(self.alloc(AtRule {
            name,
            prelude,
            body,
            bubbles,
        })))
    }

    fn prelude(
        &mut self,
        name: Text<'a>,
        parse: fn(&mut Self) -> Option<Value<'a>>,
    ) -> Option<Value<'a>> {
        parse(self).or_else(|| self.fail(format_args!("expected a value after {}", show(name))))
    }
}

/// `keyframes` for `@keyframes` and for `@-webkit-keyframes`.
fn without_vendor(name: &[u8]) -> &[u8] {
    let vendor_end = name
        .strip_prefix(b"@-")
        .and_then(|rest| memchr::memchr(b'-', rest));
    &name[vendor_end.map_or(1, |dash| dash + 3)..]
}
