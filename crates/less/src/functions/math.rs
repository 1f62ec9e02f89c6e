//! Functions of numbers and units.

use super::{Arguments, Function, Outcome, number};
use crate::Dialect;
use crate::error::Error;
use crate::value::{Number, Printer, Unit, Value, php};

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
        b"min" => |args| extreme(args, "min", |candidate, best| candidate < best),
        b"max" => |args| extreme(args, "max", |candidate, best| candidate > best),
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

/// `min()` and `max()`. What is no number is ignored. Numbers compete within their kind of unit,
/// and one without a unit competes with all, which can leave two winners.
fn extreme<'a>(args: &Arguments<'a, '_>, name: &str, beats: fn(f64, f64) -> bool) -> Outcome<'a> {
    args.get(0)?;
    let (dialect, arena) = (args.dialect(), args.job.arena);
    let unified = |number: Number<'a>, assumed: &'a Unit<'a>| {
        let unit = if number.unit.is_none() {
            assumed
        } else {
            number.unit
        };
        Number { unit, ..number }.unify(dialect, arena)
    };
    let mut winners: Vec<(Vec<u8>, Number<'a>)> = Vec::new();
    let (mut first_unit, mut expected) = (Unit::NONE, Vec::new());
    for &value in args.values {
        let Value::Number(current) = value else {
            continue;
        };
        let candidate = unified(
            current,
            if dialect < Dialect::V5_5 {
                Unit::NONE
            } else {
                first_unit
            },
        );
        let kind = candidate.unit.full_name();
        let is_open = expected.is_empty() || winners[0].1.unit.is_none();
        if is_open && !kind.is_empty() {
            expected.clone_from(&kind);
        }
        if first_unit.is_none() {
            first_unit = current.unit;
        }
        let of_kind = |kind: &[u8]| winners.iter().position(|(own, _)| own == kind);
        match of_kind(b"")
            .filter(|_| kind == expected)
            .or_else(|| of_kind(&kind))
        {
            Some(rival) if beats(candidate.value, unified(winners[rival].1, first_unit).value) => {
                winners[rival].1 = current;
            }
            Some(_) => {}
            None if kind == expected => winners.push((kind, current)),
            None => {
                return Err(Error::new(
                    "these units cannot be compared; write the call as ~\"…\" to leave it to the browser",
                ));
            }
        }
    }
    let winners: Vec<_> = winners
        .into_iter()
        .map(|(_, winner)| Value::Number(winner))
        .collect();
    if let [only] = winners[..] {
        return Ok(Some(only));
    }
    let list = Printer::text(args.job, Value::List(arena.alloc_slice_copy(&winners)))?;
    args.return_raw(&[name.as_bytes(), b"(", list, b")"].concat())
}
