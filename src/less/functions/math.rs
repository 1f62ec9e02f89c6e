//! Functions of numbers and units.

use super::{Arguments, Function, Outcome, number};
use crate::less::error::Error;
use crate::less::value::{Call, Number, Printer, Unit, Value, php};

pub(super) fn find(name: &[u8]) -> Option<Function> {
    Some(match name {
        b"ceil" => |args| keeping_unit(args, f64::ceil),
        b"floor" => |args| keeping_unit(args, f64::floor),
        b"sqrt" => |args| keeping_unit(args, f64::sqrt),
        b"abs" => |args| keeping_unit(args, f64::abs),
        b"round" => |args| {
            let scale = if args.has(1) {
                10f64.powf(args.float(1)?)
            } else {
                1.0
            };
            keeping_unit(args, |value| php::round_half_up(value * scale) / scale)
        },
        b"pow" => |args| {
            let exponent = args.number(1)?.value;
            keeping_unit(args, |value| value.powf(exponent))
        },
        // PHP's `%` is for integers.
        b"mod" => |args| match args.float(1)?.trunc() {
            0.0 => Err(Error::new("division by zero")),
            divisor => keeping_unit(args, |value| value.trunc() % divisor),
        },
        b"sin" => |args| trigonometric(args, f64::sin, Unit::NONE),
        b"cos" => |args| trigonometric(args, f64::cos, Unit::NONE),
        b"tan" => |args| trigonometric(args, f64::tan, Unit::NONE),
        b"asin" => |args| trigonometric(args, f64::asin, Unit::RADIANS),
        b"acos" => |args| trigonometric(args, f64::acos, Unit::RADIANS),
        b"atan" => |args| trigonometric(args, f64::atan, Unit::RADIANS),
        b"pi" => |_| number(Number::plain(std::f64::consts::PI)),
        b"percentage" => |args| number(Number::percent(args.float(0)? * 100.0)),
        b"min" => |args| extreme(args, b"min", |candidate, best| candidate < best),
        b"max" => |args| extreme(args, b"max", |candidate, best| candidate > best),
        b"unit" => unit,
        b"get-unit" | b"getunit" => |args| args.return_raw(&args.number(0)?.unit.full_name()),
        b"convert" => |args| {
            let target = std::iter::once(args.text(1)?);
            number(
                args.number(0)?
                    .convert(target, args.dialect(), args.job.arena),
            )
        },
        _ => return None,
    })
}

fn keeping_unit<'a>(args: &Arguments<'a, '_>, function: impl Fn(f64) -> f64) -> Outcome<'a> {
    let Number { value, unit } = args.number(0)?;
    number(Number {
        value: function(value),
        unit,
    })
}

fn trigonometric<'a>(
    args: &Arguments<'a, '_>,
    function: fn(f64) -> f64,
    unit: &'a Unit<'a>,
) -> Outcome<'a> {
    let value = function(args.number(0)?.unify(args.dialect(), args.job.arena).value);
    number(Number { value, unit })
}

fn unit<'a>(args: &Arguments<'a, '_>) -> Outcome<'a> {
    let name = match args.values.get(1) {
        None => b"",
        Some(Value::Keyword(name)) => *name,
        Some(_) => args.css(1)?,
    };
    number(Number {
        value: args.number(0)?.value,
        unit: Unit::named(name, args.job.arena),
    })
}

/// `min()` and `max()`. What is no number is ignored, and lengths cannot be mixed with other units.
fn extreme<'a>(
    args: &Arguments<'a, '_>,
    name: &'a [u8],
    beats: fn(f64, f64) -> bool,
) -> Outcome<'a> {
    args.get(0)?;
    let (dialect, arena) = (args.dialect(), args.job.arena);
    // A number without a unit counts in the first unit seen.
    let mut first_unit: Option<&Unit<'a>> = None;
    let unified = |number: Number<'a>, first_unit: Option<&'a Unit<'a>>| {
        let unit = first_unit
            .filter(|_| number.unit.is_none())
            .unwrap_or(number.unit);
        Number { unit, ..number }.unify(dialect, arena)
    };
    let mut best: Option<Number<'a>> = None;
    let mut has_bare_best = false;
    for &value in args.values {
        let Value::Number(current) = value else {
            continue;
        };
        let candidate = unified(current, first_unit.filter(|_| dialect.is_v5()));
        let kind =
            first_unit.map(|unit| unified(Number { value: 1.0, unit }, None).unit.full_name());
        let is_foreign = kind.is_some_and(|kind| kind != candidate.unit.full_name());
        let follows_bare = has_bare_best && best.is_some_and(|best| best.unit.is_none());
        let is_bare_again = has_bare_best && candidate.unit.is_none();
        if is_foreign && !follows_bare && !is_bare_again {
            return Err(Error::new(
                "these units cannot be compared; write the call as ~\"…\" to leave it to the browser",
            ));
        }
        first_unit = first_unit.or(Some(current.unit).filter(|unit| !unit.is_none()));
        has_bare_best |= best.is_none() && current.unit.is_none();
        if best.is_none_or(|best| beats(candidate.value, unified(best, first_unit).value)) {
            best = Some(current);
        }
    }
    match best {
        Some(best) => number(best),
        None => {
            let empty = arena.alloc(Call {
                name,
                arguments: &[],
                is_plain_css: true,
            });
            args.return_raw(Printer::text(args.job, Value::Call(empty))?)
        }
    }
}
