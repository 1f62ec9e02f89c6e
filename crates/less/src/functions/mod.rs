//! The built-in functions. Each takes evaluated arguments, and returns its result, or `None` if
//! the call is plain CSS after all, as the filter `saturate(2)` is.

mod blend;
mod color;
mod math;
mod replace;
mod resource;
mod string;

use super::error::{Error, Result};
use super::syntax::{Pos, Text};
use super::value::{Color, Number, Printer, Value};
use super::{Dialect, Job};

pub(super) type Function = for<'a> fn(&Arguments<'a, '_>) -> Outcome<'a>;
type Outcome<'a> = Result<Option<Value<'a>>>;

/// The function with this name, in any case.
pub(super) fn find(name: &[u8], dialect: Dialect) -> Option<Function> {
    if name.iter().any(u8::is_ascii_uppercase) {
        return find(&name.to_ascii_lowercase(), dialect);
    }
    find_general(name, dialect)
        .or_else(|| color::find(name))
        .or_else(|| math::find(name))
        .or_else(|| string::find(name))
        .or_else(|| blend::find(name))
        .or_else(|| resource::find(name, dialect))
}

pub(super) fn call<'a>(
    function: Function,
    job: Job<'a>,
    pos: Pos,
    values: &[Value<'a>],
) -> Outcome<'a> {
    if job.options.dialect.is_v3() || values.iter().all(|value| value.is_final()) {
        return function(&Arguments { job, pos, values });
    }
    let uncommented = values
        .iter()
        .filter(|value| !matches!(value, Value::Comment(_)));
    let values: Vec<_> = uncommented
        .map(|value| value.without_comments(job.arena))
        .collect();
    function(&Arguments {
        job,
        pos,
        values: &values,
    })
}

/// The functions on lists and types.
fn find_general(name: &[u8], dialect: Dialect) -> Option<Function> {
    Some(match name {
        b"length" => |args| {
            number(Number::plain(
                args.get(0)?.items().map_or(1, <[_]>::len) as f64
            ))
        },
        b"extract" => extract,
        b"iscolor" => |args| truth(matches!(args.get(0)?, Value::Color(_))),
        b"isnumber" => |args| truth(matches!(args.get(0)?, Value::Number(_))),
        b"isstring" => |args| truth(matches!(args.get(0)?, Value::Quoted(_))),
        b"iskeyword" => |args| truth(matches!(args.get(0)?, Value::Keyword(_))),
        b"isurl" => |args| truth(matches!(args.get(0)?, Value::Url(_))),
        b"ispixel" => |args| has_unit(args, b"px"),
        b"ispercentage" => |args| has_unit(args, b"%"),
        b"isem" => |args| has_unit(args, b"em"),
        b"isunit" => |args| has_unit(args, args.get(1)?.text().unwrap_or(b"?")),
        b"isruleset" if dialect.is_v5() => |args| truth(matches!(args.get(0)?, Value::Closure(_))),
        b"boolean" if dialect.has_logic() => |args| Ok(Some(args.get(0)?)),
        _ if is_internal(name, dialect) => |_| {
            Err(Error::unsupported(
                "less.php mistakes this for one of its internal functions; write it as ~\"…\"",
            ))
        },
        _ => return None,
    })
}

/// less.php calls any method of its class of functions, also those not meant for stylesheets.
fn is_internal(name: &[u8], dialect: Dialect) -> bool {
    match name {
        b"hsla_hue" | b"replace_flags" | b"_percent" | b"encodeuricomponent" | b"_self" => true,
        b"operate" | b"clamp" | b"fround" | b"number" | b"scaled" => dialect.is_v3(),
        _ => name.starts_with(b"colorblend"),
    }
}

fn extract<'a>(args: &Arguments<'a, '_>) -> Outcome<'a> {
    let (list, position) = (args.get(0)?, args.float(1)? as usize);
    let only = [list];
    let items = list.items().unwrap_or(&only);
    Ok(position
        .checked_sub(1)
        .and_then(|index| items.get(index))
        .copied())
}

fn has_unit<'a>(args: &Arguments<'a, '_>, unit: &[u8]) -> Outcome<'a> {
    truth(
        matches!(args.get(0)?, Value::Number(number) if number.unit.same_as(unit, args.dialect())),
    )
}

fn truth<'a>(is_true: bool) -> Outcome<'a> {
    Ok(Some(Value::boolean(is_true)))
}

fn number(number: Number<'_>) -> Outcome<'_> {
    Ok(Some(Value::Number(number)))
}

/// The arguments of one call. As in PHP, more than a function takes are ignored.
pub(super) struct Arguments<'a, 'call> {
    job: Job<'a>,
    pos: Pos,
    values: &'call [Value<'a>],
}

impl<'a> Arguments<'a, '_> {
    fn dialect(&self) -> Dialect {
        self.job.options.dialect
    }

    fn has(&self, index: usize) -> bool {
        index < self.values.len()
    }

    fn get(&self, index: usize) -> Result<Value<'a>> {
        let missing = || Error::new(format!("argument {} is missing", index + 1));
        self.values.get(index).copied().ok_or_else(missing)
    }

    fn wrong(&self, index: usize, expected: &str) -> Error {
        let hint = match self.values.get(index) {
            Some(Value::Words(_)) => "; is a comma missing?",
            Some(Value::Operation(_)) => "; are parentheses missing?",
            _ => "",
        };
        Error::new(format!("argument {} must be {expected}{hint}", index + 1))
    }

    fn color(&self, index: usize) -> Result<Color<'a>> {
        match self.get(index)? {
            Value::Color(color) => Ok(*color),
            _ => Err(self.wrong(index, "a colour")),
        }
    }

    fn number(&self, index: usize) -> Result<Number<'a>> {
        match self.get(index)? {
            Value::Number(number) => Ok(number),
            _ => Err(self.wrong(index, "a number")),
        }
    }

    /// A number without its unit, or a string of digits. PHP makes something of other values too,
    /// in ways that depend on its version.
    fn float(&self, index: usize) -> Result<f64> {
        match self.get(index)? {
            Value::Number(number) => Ok(number.value),
            other => other
                .text()
                .and_then(super::value::php::parse_number)
                .ok_or_else(|| Error::unsupported(self.wrong(index, "a number"))),
        }
    }

    /// A number, where 100% is 1.
    fn fraction(&self, index: usize) -> Result<f64> {
        let number = self.number(index)?;
        Ok(if number.unit.is_percent() {
            number.value / 100.0
        } else {
            number.value
        })
    }

    /// A string without its quotes, a word, or a number without its unit.
    fn text(&self, index: usize) -> Result<Text<'a>> {
        self.get(index)?.coerce_to_text(self.job.arena)
    }

    fn css(&self, index: usize) -> Result<Text<'a>> {
        Printer::text(self.job, self.get(index)?)
    }

    fn keep(&self, text: &[u8]) -> Result<Text<'a>> {
        self.job.budget.allow_text(text.len())?;
        Ok(self.job.arena.alloc_slice_copy(text))
    }

    fn return_raw(&self, text: &[u8]) -> Outcome<'a> {
        Ok(Some(Value::Raw(self.keep(text)?)))
    }

    fn return_color(&self, color: Color<'a>) -> Outcome<'a> {
        Ok(Some(Value::Color(self.job.arena.alloc(color))))
    }
}
