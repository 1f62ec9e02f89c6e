//! Colours: their models, arithmetic and text.
//!
//! The order of each floating-point operation is less.php's, since the last bit decides how a
//! channel of exactly one half is rounded.

use super::{Operator, color_names, php};
use crate::error::Result;
use crate::syntax::Text;
use crate::{Dialect, Options};

#[derive(Clone, Copy)]
pub(crate) struct Color<'a> {
    /// From 0 to 255, but not clamped until output.
    pub rgb: [f64; 3],
    pub alpha: f64,
    pub notation: Notation<'a>,
    /// Whether PHP holds the channels as integers. It compares them strictly, so `#f00` does not
    /// equal `rgb(255, 0, 0)`.
    pub is_integral: bool,
}

/// How a colour is output.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Notation<'a> {
    /// In hexadecimal, or as `rgba()` if it is translucent.
    Rgb,
    Hsl,
    /// As it was written.
    Literal(Text<'a>),
}

/// Hue in degrees; the others from 0 to 1.
#[derive(Clone, Copy)]
pub(crate) struct Hsl {
    pub hue: f64,
    pub saturation: f64,
    pub lightness: f64,
    pub alpha: f64,
}

impl<'a> Color<'a> {
    pub(crate) const fn new(rgb: [f64; 3], alpha: f64) -> Self {
        Self {
            rgb,
            alpha,
            notation: Notation::Rgb,
            is_integral: false,
        }
    }

    /// How many digits may follow a `#`, most first.
    pub(crate) fn hex_lengths(dialect: Dialect) -> &'static [usize] {
        if dialect.has_css_colors() {
            &[8, 6, 4, 3]
        } else {
            &[6, 3]
        }
    }

    /// The colour of `#` and three, four, six or eight hexadecimal digits.
    pub(crate) fn from_hex(literal: Text<'a>, dialect: Dialect) -> Self {
        let digits = &literal[1..];
        let nibble = |digit: &u8| char::from(*digit).to_digit(16).unwrap_or(0);
        let mut channels = [255.0; 4];
        let width = if digits.len() >= 6 { 2 } else { 1 };
        for (channel, pair) in channels.iter_mut().zip(digits.chunks_exact(width)) {
            *channel = f64::from(nibble(&pair[0]) * 16 + nibble(&pair[width - 1]));
        }
        let [red, green, blue, alpha] = channels;
        Self::written([red, green, blue], alpha / 255.0, literal, dialect)
    }

    pub(crate) fn from_name(name: Text<'a>, dialect: Dialect) -> Option<Self> {
        if name.eq_ignore_ascii_case(b"transparent") {
            let spelling = if dialect.is_v3() {
                b"transparent"
            } else {
                name
            };
            return Some(Self {
                notation: Notation::Literal(spelling),
                ..Self::written([0.0; 3], 0.0, name, dialect)
            });
        }
        let [_, rgb @ ..] = color_names::find(name)?.to_be_bytes();
        Some(Self::written(rgb.map(f64::from), 1.0, name, dialect))
    }

    fn written(rgb: [f64; 3], alpha: f64, text: Text<'a>, dialect: Dialect) -> Self {
        let notation = if dialect.is_v3() {
            Notation::Rgb
        } else {
            Notation::Literal(text)
        };
        Self {
            rgb,
            alpha,
            notation,
            is_integral: true,
        }
    }

    pub(crate) fn from_hsl(hsl: Hsl) -> Self {
        let hue = (hsl.hue % 360.0) / 360.0;
        let [saturation, lightness, alpha] =
            [hsl.saturation, hsl.lightness, hsl.alpha].map(|part| part.clamp(0.0, 1.0));
        let high = if lightness <= 0.5 {
            lightness * (saturation + 1.0)
        } else {
            lightness + saturation - lightness * saturation
        };
        let low = lightness * 2.0 - high;
        let channel = |turn: f64| {
            let turn = match turn {
                _ if turn < 0.0 => turn + 1.0,
                _ if turn > 1.0 => turn - 1.0,
                _ => turn,
            };
            let level = match turn {
                _ if turn * 6.0 < 1.0 => low + (high - low) * turn * 6.0,
                _ if turn * 2.0 < 1.0 => high,
                _ if turn * 3.0 < 2.0 => low + (high - low) * (2.0 / 3.0 - turn) * 6.0,
                _ => low,
            };
            level * 255.0
        };
        Self::new([hue + 1.0 / 3.0, hue, hue - 1.0 / 3.0].map(channel), alpha)
    }

    pub(crate) fn to_hsl(self) -> Hsl {
        let (hue, min, max) = self.hue_and_range();
        let lightness = (max + min) / 2.0;
        let saturation = match max - min {
            0.0 => 0.0,
            range if lightness > 0.5 => range / (2.0 - max - min),
            range => range / (max + min),
        };
        Hsl {
            hue,
            saturation,
            lightness,
            alpha: self.alpha,
        }
    }

    /// Hue, saturation and value.
    pub(crate) fn to_hsv(self) -> [f64; 3] {
        let (hue, min, max) = self.hue_and_range();
        [hue, if max == 0.0 { 0.0 } else { (max - min) / max }, max]
    }

    /// The hue in degrees, and the weakest and strongest channel from 0 to 1.
    fn hue_and_range(self) -> (f64, f64, f64) {
        let [red, green, blue] = self.rgb.map(|channel| channel / 255.0);
        let (min, max) = (red.min(green).min(blue), red.max(green).max(blue));
        let sixths = match max - min {
            0.0 => 0.0,
            range if max == red => (green - blue) / range + if green < blue { 6.0 } else { 0.0 },
            range if max == green => (blue - red) / range + 2.0,
            range => (red - green) / range + 4.0,
        };
        (sixths / 6.0 * 360.0, min, max)
    }

    /// Perceived brightness from 0 to 1, with gamma correction.
    pub(crate) fn luma(self) -> f64 {
        let [red, green, blue] = self.rgb.map(|channel| match channel / 255.0 {
            level if level <= 0.03928 => level / 12.92,
            level => ((level + 0.055) / 1.055).powf(2.4),
        });
        0.2126 * red + 0.7152 * green + 0.0722 * blue
    }

    pub(crate) fn operate(self, operator: Operator, other: Self) -> Result<Self> {
        let mut rgb = self.rgb;
        for (channel, operand) in rgb.iter_mut().zip(other.rgb) {
            *channel = operator.apply(*channel, operand)?;
        }
        let is_integral =
            self.is_integral && other.is_integral && rgb.iter().all(|c| c.fract() == 0.0);
        Ok(Self {
            is_integral,
            ..Self::new(rgb, self.alpha * (1.0 - other.alpha) + other.alpha)
        })
    }

    /// `#` and two digits for each of `channels`.
    pub(crate) fn hex(channels: &[f64]) -> Vec<u8> {
        let digits = channels.iter().flat_map(|&channel| {
            let byte = usize::from(php::round_half_up(channel) as u8);
            [byte >> 4, byte & 15].map(|nibble| b"0123456789abcdef"[nibble])
        });
        std::iter::once(b'#').chain(digits).collect()
    }

    pub(super) fn write(self, out: &mut Vec<u8>, options: Options) {
        let mut alpha = php::round_for_output(self.alpha);
        if options.dialect.has_css_colors() {
            alpha = alpha.clamp(0.0, 1.0);
        }
        let translucency = (alpha < 1.0).then_some((alpha, ""));
        let mut write_call = |model: &str, parts: [(f64, &str); 3]| {
            out.extend_from_slice(model.as_bytes());
            let mut separator = if translucency.is_some() { "a(" } else { "(" };
            for (number, unit) in parts.into_iter().chain(translucency) {
                out.extend_from_slice(separator.as_bytes());
                php::write_float(out, number);
                out.extend_from_slice(unit.as_bytes());
                separator = if options.compress { "," } else { ", " };
            }
            out.push(b')');
        };
        match self.notation {
            Notation::Literal(text) => out.extend_from_slice(text),
            Notation::Hsl => {
                let Hsl {
                    hue,
                    saturation,
                    lightness,
                    ..
                } = self.to_hsl();
                let parts = [
                    (hue, ""),
                    (saturation * 100.0, "%"),
                    (lightness * 100.0, "%"),
                ];
                write_call(
                    "hsl",
                    parts.map(|(part, unit)| (php::round_for_output(part), unit)),
                );
            }
            Notation::Rgb if translucency.is_some() => {
                write_call(
                    "rgb",
                    self.rgb
                        .map(|channel| (php::round(channel).clamp(0.0, 255.0), "")),
                );
            }
            Notation::Rgb => match Self::hex(&self.rgb)[..] {
                [_, r, r2, g, g2, b, b2] if options.compress && [r, g, b] == [r2, g2, b2] => {
                    out.extend_from_slice(&[b'#', r, g, b]);
                }
                ref long => out.extend_from_slice(long),
            },
        }
    }
}
