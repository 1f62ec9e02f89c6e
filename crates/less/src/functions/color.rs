//! Making colours, reading their channels, and adjusting them.

use super::{Arguments, Function, Outcome, number};
use crate::error::Result;
use crate::value::{Color, Hsl, Notation, Number, Value, php};

pub(super) fn find(name: &[u8]) -> Option<Function> {
    Some(match name {
        b"rgb" => |args| construct(args, Notation::Rgb, false),
        b"rgba" => |args| construct(args, Notation::Rgb, true),
        b"hsl" => |args| construct(args, Notation::Hsl, false),
        b"hsla" => |args| construct(args, Notation::Hsl, true),
        b"hsv" => |args| hsv(args, 1.0),
        b"hsva" => |args| hsv(args, args.fraction(3)?),
        b"color" => parse,
        b"argb" => |args| {
            let Color {
                rgb: [red, green, blue],
                alpha,
                ..
            } = args.color(0)?;
            args.return_raw(&Color::hex(&[alpha * 255.0, red, green, blue]))
        },

        b"red" => |args| number(Number::plain(args.color(0)?.rgb[0])),
        b"green" => |args| number(Number::plain(args.color(0)?.rgb[1])),
        b"blue" => |args| number(Number::plain(args.color(0)?.rgb[2])),
        b"alpha" => |args| number(Number::plain(args.color(0)?.alpha)),
        b"hue" | b"hsvhue" => |args| reading(args, Number::plain(args.color(0)?.to_hsl().hue)),
        b"saturation" => |args| share(args, |color| color.to_hsl().saturation),
        b"lightness" => |args| share(args, |color| color.to_hsl().lightness),
        b"hsvsaturation" => |args| share(args, |color| color.to_hsv()[1]),
        b"hsvvalue" => |args| share(args, |color| color.to_hsv()[2]),
        b"luma" => |args| share(args, |color| color.luma() * color.alpha),
        b"luminance" => |args| {
            share(
                args,
                |Color {
                     rgb: [red, green, blue],
                     alpha,
                     ..
                 }| {
                    (0.2126 * red / 255.0 + 0.7152 * green / 255.0 + 0.0722 * blue / 255.0) * alpha
                },
            )
        },

        b"saturate" => |args| match args.get(0)? {
            Value::Number(_) => Ok(None),
            _ => shift(args, 1.0, |hsl| &mut hsl.saturation),
        },
        b"desaturate" => |args| shift(args, -1.0, |hsl| &mut hsl.saturation),
        b"lighten" => |args| shift(args, 1.0, |hsl| &mut hsl.lightness),
        b"darken" => |args| shift(args, -1.0, |hsl| &mut hsl.lightness),
        b"fadein" => |args| shift(args, 1.0, |hsl| &mut hsl.alpha),
        b"fadeout" => |args| shift(args, -1.0, |hsl| &mut hsl.alpha),
        b"greyscale" => |args| adjust(args, |hsl| hsl.saturation -= 1.0),
        b"fade" => |args| {
            let alpha = args.number(1)?.value / 100.0;
            adjust(args, |hsl| hsl.alpha = alpha)
        },
        b"spin" => |args| {
            let degrees = args.number(1)?.value;
            adjust(args, |hsl| hsl.hue = (hsl.hue + degrees).rem_euclid(360.0))
        },

        b"mix" => |args| mix(args, args.color(0)?, args.color(1)?, 2),
        b"tint" => |args| mix(args, WHITE, args.color(0)?, 1),
        b"shade" => |args| mix(args, BLACK, args.color(0)?, 1),
        b"contrast" => contrast,
        _ => return None,
    })
}

const WHITE: Color<'static> = Color::new([255.0; 3], 1.0);
const BLACK: Color<'static> = Color::new([0.0; 3], 1.0);

/// `rgb()`, `hsl()` and their forms with alpha. less.php 5.5 also takes a colour, and leaves what it
/// cannot compute, such as `var(--red)`, to the browser.
fn construct<'a>(args: &Arguments<'a, '_>, model: Notation<'a>, has_alpha: bool) -> Outcome<'a> {
    let from_numbers = || -> Result<Color<'a>> {
        let alpha = if has_alpha { args.fraction(3)? } else { 1.0 };
        if model == Notation::Hsl {
            let (hue, saturation, lightness) =
                (args.fraction(0)?, args.fraction(1)?, args.fraction(2)?);
            return Ok(Color::from_hsl(Hsl {
                hue,
                saturation,
                lightness,
                alpha,
            }));
        }
        let channel = |index| {
            let Number { value, unit } = args.number(index)?;
            Ok(if unit.is_percent() {
                value * 255.0 / 100.0
            } else {
                value
            })
        };
        channel(0).and_then(|red| Ok(Color::new([red, channel(1)?, channel(2)?], alpha)))
    };
    if !args.dialect().has_css_colors() {
        return args.return_color(from_numbers()?);
    }
    let color = match args.color(0) {
        Ok(color) if args.has(1) => args.fraction(1).map(|alpha| Color { alpha, ..color }),
        Ok(color) => Ok(color),
        Err(_) => from_numbers(),
    };
    color.map_or(Ok(None), |color| {
        args.return_color(Color {
            notation: model,
            ..color
        })
    })
}

fn hsv<'a>(args: &Arguments<'a, '_>, alpha: f64) -> Outcome<'a> {
    let hue = args.fraction(0)?.trunc() % 360.0 / 360.0 * 360.0;
    let (saturation, value) = (args.fraction(1)?, args.fraction(2)?);
    let sector = (hue / 60.0).trunc();
    let offset = hue / 60.0 - sector;
    let [low, falling, rising] =
        [1.0, offset, 1.0 - offset].map(|part| value * (1.0 - part * saturation));
    let rgb = match sector as i32 {
        0 => [value, rising, low],
        1 => [falling, value, low],
        2 => [low, value, rising],
        3 => [low, falling, value],
        4 => [rising, low, value],
        5 => [value, low, falling],
        _ => return Err(args.wrong(0, "a hue of at least 0")),
    };
    args.return_color(Color::new(rgb.map(|channel| channel * 255.0), alpha))
}

/// `color("#f00")` or `color("red")`
fn parse<'a>(args: &Arguments<'a, '_>) -> Outcome<'a> {
    let dialect = args.dialect();
    let lengths = Color::hex_lengths(dialect);
    let is_hex = |text: &[u8]| matches!(text, [b'#', digits @ ..] if lengths.contains(&digits.len()) && digits.iter().all(u8::is_ascii_hexdigit));
    let color = match args.get(0)? {
        Value::Quoted(quoted) if is_hex(quoted.text) => {
            let color = Color::from_hex(quoted.text, dialect);
            let notation = if dialect.has_css_colors() {
                color.notation
            } else {
                Notation::Rgb
            };
            return args.return_color(Color { notation, ..color });
        }
        Value::Quoted(quoted) => Color::from_name(quoted.text, dialect),
        Value::Color(color) if dialect.is_v5() => Some(*color),
        _ => None,
    };
    let color = color.ok_or_else(|| args.wrong(0, "a string with a colour's name or digits"))?;
    let notation = if dialect.is_v3() {
        color.notation
    } else {
        Notation::Rgb
    };
    args.return_color(Color { notation, ..color })
}

/// less.php 3 rounds what it reads from a colour.
fn reading<'a>(args: &Arguments<'a, '_>, exact: Number<'a>) -> Outcome<'a> {
    let value = if args.dialect().is_v3() {
        php::round_half_up(exact.value)
    } else {
        exact.value
    };
    number(Number { value, ..exact })
}

fn share<'a>(args: &Arguments<'a, '_>, read: fn(Color<'_>) -> f64) -> Outcome<'a> {
    reading(args, Number::percent(read(args.color(0)?) * 100.0))
}

/// Moves a channel by a percentage of its range, or, with `relative`, of its value.
fn shift<'a>(
    args: &Arguments<'a, '_>,
    sign: f64,
    channel: fn(&mut Hsl) -> &mut f64,
) -> Outcome<'a> {
    args.color(0)?;
    let amount = args.number(1)?.value;
    let is_relative =
        args.dialect().is_v5() && args.text(2).is_ok_and(|method| method == b"relative");
    adjust(args, |hsl| {
        let level = channel(hsl);
        *level += sign * (if is_relative { *level * amount } else { amount } / 100.0);
    })
}

fn adjust<'a>(args: &Arguments<'a, '_>, change: impl FnOnce(&mut Hsl)) -> Outcome<'a> {
    let original = args.color(0)?;
    let mut hsl = original.to_hsl();
    change(&mut hsl);
    let notation = if original.notation == Notation::Hsl {
        Notation::Hsl
    } else {
        Notation::Rgb
    };
    args.return_color(Color {
        notation,
        ..Color::from_hsl(hsl)
    })
}

/// The argument at `weight` is the share of `first`, and a half if absent.
fn mix<'a>(
    args: &Arguments<'a, '_>,
    first: Color<'a>,
    second: Color<'a>,
    weight: usize,
) -> Outcome<'a> {
    let share = if args.has(weight) {
        args.number(weight)?.value / 100.0
    } else {
        0.5
    };
    let (lead, opacity_lead) = (share * 2.0 - 1.0, first.alpha - second.alpha);
    let combined = match lead * opacity_lead {
        -1.0 => lead,
        product => (lead + opacity_lead) / (1.0 + product),
    };
    let weight = (combined + 1.0) / 2.0;
    let rgb = std::array::from_fn(|i| first.rgb[i] * weight + second.rgb[i] * (1.0 - weight));
    args.return_color(Color::new(
        rgb,
        first.alpha * share + second.alpha * (1.0 - share),
    ))
}

fn contrast<'a>(args: &Arguments<'a, '_>) -> Outcome<'a> {
    let Value::Color(color) = args.get(0)? else {
        return Ok(None);
    };
    let mut dark = if args.has(1) { args.color(1)? } else { BLACK };
    let mut light = if args.has(2) { args.color(2)? } else { WHITE };
    let threshold = if args.has(3) { args.fraction(3)? } else { 0.43 };
    if dark.luma() > light.luma() {
        std::mem::swap(&mut dark, &mut light);
    }
    args.return_color(if color.luma() < threshold {
        light
    } else {
        dark
    })
}
