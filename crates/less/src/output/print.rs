//! Writes the stylesheet, indented or compressed.

use super::flatten::{AtRuleItem, Item};
use super::source_map::{self, Mark};
use super::{Part, Path};
use crate::error::Result;
use crate::limits::with_stack;
use crate::syntax::{Element, Pos, Selector, Simple};
use crate::value::{Printer, Purpose};
use crate::{Css, Job};

pub(super) fn stylesheet<'a>(job: Job<'a>, items: &[Item<'a>]) -> Result<Css> {
    let mut writer = Writer {
        job,
        printer: Printer::new(job, Purpose::Output),
        depth: 0,
        marks: Vec::new(),
    };
    writer.body(items, Enclosure::Stylesheet)?;
    writer.new_line();
    let (mut text, mut marks) = (writer.printer.out, writer.marks);
    if job.options.compress {
        text.truncate(text.trim_ascii_end().len());
        let blank = text.len() - text.trim_ascii_start().len();
        text.drain(..blank);
        marks.iter_mut().for_each(|mark| mark.offset -= blank);
    }
    let source_map = job
        .options
        .source_map
        .then(|| source_map::build(job.sources, &text, &marks));
    Ok(Css { text, source_map })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Enclosure {
    Stylesheet,
    AtRule,
    Rule,
}

struct Writer<'a> {
    job: Job<'a>,
    printer: Printer<'a>,
    depth: usize,
    marks: Vec<Mark>,
}

impl<'a> Writer<'a> {
    fn body(&mut self, items: &[Item<'a>], enclosure: Enclosure) -> Result<()> {
        let is_v3 = self.job.options.dialect.is_v3();
        let reordered = match is_v3 {
            true if enclosure == Enclosure::Rule => None,
            true => Some(rules_last(items)),
            false => imports_first(items),
        };
        let items = reordered.as_deref().unwrap_or(items);
        for (index, item) in items.iter().enumerate() {
            let next = items.get(index + 1);
            // less.php 3 takes the last property before the stylesheet's rules for the last of all.
            let ends_properties =
                is_v3 && enclosure == Enclosure::Stylesheet && next.is_some_and(is_rule_v3);
            self.item(item, next.is_none() || ends_properties)?;
            if next.is_some()
                && !(matches!(item, Item::Raw(b"")) && self.job.options.dialect.has_logic())
            {
                self.new_line();
            }
            // Within an at-rule it ends the line after the properties and again before the rules.
            if is_v3
                && enclosure == Enclosure::AtRule
                && !is_rule_v3(item)
                && next.is_some_and(is_rule_v3)
            {
                self.new_line();
            }
        }
        Ok(())
    }

    fn item(&mut self, item: &Item<'a>, is_last: bool) -> Result<()> {
        match *item {
            Item::Property(property) => {
                self.mark(Pos::of(property.name));
                self.printer.push(property.name);
                self.printer.punctuation(":");
                self.printer.push(property.value);
                if !(is_last && self.job.options.compress) {
                    self.printer.push(";");
                }
            }
            Item::Rule { paths, body } => {
                self.paths(paths)?;
                self.block(|writer| {
                    writer.new_line();
                    writer.body(body, Enclosure::Rule)
                })?;
            }
            Item::Bare(items) => self.body(items, Enclosure::AtRule)?,
            Item::AtRule(at_rule) => with_stack(|| self.at_rule(at_rule))?,
            Item::Import(text) => self.printer.push([b"@import ", text, b";"].concat()),
            Item::Comment(text) | Item::Raw(text) => self.printer.push(text),
        }
        self.job.budget.allow_text(self.printer.out.len())
    }

    fn at_rule(&mut self, at_rule: &AtRuleItem<'a>) -> Result<()> {
        self.mark(at_rule.pos);
        self.printer.push(at_rule.name);
        if let Some(prelude) = at_rule.prelude {
            self.printer.push(" ");
            self.printer.push(prelude);
        }
        let Some(body) = at_rule.body else {
            self.printer.push(";");
            return Ok(());
        };
        self.block(|writer| {
            body.iter().try_for_each(|item| {
                writer.new_line();
                writer.item(item, false)
            })
        })
    }

    fn block(&mut self, inside: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.printer
            .push(if self.job.options.compress { "{" } else { " {" });
        self.depth += 1;
        inside(self)?;
        self.depth -= 1;
        self.new_line();
        self.printer.push("}");
        Ok(())
    }

    fn paths(&mut self, paths: &[Path<'a>]) -> Result<()> {
        for (index, path) in paths.iter().enumerate() {
            if index > 0 {
                self.printer.push(",");
                self.new_line();
            }
            self.mark(path[path.len() - 1].pos);
            for (index, Part { elements, .. }) in path.iter().enumerate() {
                let mut first = elements[0];
                if first.has_blank_combinator() {
                    first.combinator = if index == 0 { b"" } else { b" " };
                }
                self.elements(&[first])?;
                self.elements(&elements[1..])?;
                self.job.budget.allow_text(self.printer.out.len())?;
            }
        }
        Ok(())
    }

    fn elements(&mut self, elements: &[Element<'a>]) -> Result<()> {
        for element in elements {
            let is_tight =
                self.job.options.compress || matches!(element.combinator, b"" | b" " | b"|");
            let space = (!is_tight).then_some(b' ');
            let combinator = element.combinator.iter().copied();
            space
                .into_iter()
                .chain(combinator)
                .chain(space)
                .for_each(|byte| self.printer.out.push(byte));
            match element.simple {
                Simple::Text(text) => self.printer.push(text),
                Simple::Interpolated(value) => self.printer.value(*value)?,
                Simple::Attribute(attribute) => {
                    self.printer.push("[");
                    self.printer.value(attribute.key)?;
                    self.printer.push(attribute.operator);
                    if let Some(value) = attribute.value {
                        self.printer.push(Printer::text(self.job, value)?);
                    }
                    self.printer.push("]");
                }
                Simple::Nested(&Selector { elements, .. }) | Simple::Joined(elements) => {
                    self.printer.push("(");
                    let budget = self.job.budget;
                    budget.in_value(|| self.elements(elements))?;
                    self.printer.push(")");
                    budget.allow_text(self.printer.out.len())?;
                }
            }
        }
        Ok(())
    }

    fn new_line(&mut self) {
        if !self.job.options.compress {
            self.printer.push("\n");
            self.printer
                .out
                .extend(std::iter::repeat_n(b' ', self.depth * 2));
        }
    }

    fn mark(&mut self, pos: Pos) {
        if self.job.options.source_map {
            self.marks.push(Mark {
                offset: self.printer.out.len(),
                pos,
            });
        }
    }
}

fn is_rule_v3(item: &Item<'_>) -> bool {
    !matches!(item, Item::Property(_) | Item::Import(_) | Item::Raw(_))
}

/// less.php 3 puts imports, inline files and properties before rules and comments.
fn rules_last<'a>(items: &[Item<'a>]) -> Vec<Item<'a>> {
    let rules = items.iter().filter(|item| is_rule_v3(item));
    items
        .iter()
        .filter(|item| !is_rule_v3(item))
        .chain(rules)
        .copied()
        .collect()
}

/// less.php 5 puts `@charset` first, and imports before everything else but leading comments.
fn imports_first<'a>(items: &[Item<'a>]) -> Option<Vec<Item<'a>>> {
    let is_charset =
        |item: &Item<'_>| matches!(item, Item::AtRule(at_rule) if at_rule.name == b"@charset");
    let is_leading = |item: &Item<'_>| is_charset(item) || matches!(item, Item::Import(_));
    items.iter().any(is_leading).then(|| {
        let head = items
            .iter()
            .take_while(|item| is_leading(item) || matches!(item, Item::Comment(_)))
            .count();
        let mut ranked: Vec<_> = items.iter().copied().enumerate().collect();
        ranked
            .sort_by_key(|(index, item)| (!is_charset(item), *index >= head && !is_leading(item)));
        ranked.into_iter().map(|(_, item)| item).collect()
    })
}
