//! The blend modes of the W3C's Compositing and Blending. Channels run from 0 to 1.

use super::{Arguments, Function, Outcome};
use crate::value::Color;

pub(super) fn find(name: &[u8]) -> Option<Function> {
    Some(match name {
        b"multiply" => |args| blend(args, |backdrop, source| backdrop * source),
        b"screen" => |args| blend(args, screen),
        b"overlay" => |args| blend(args, overlay),
        b"softlight" => |args| blend(args, soft_light),
        b"hardlight" => |args| blend(args, |backdrop, source| overlay(source, backdrop)),
        b"difference" => |args| blend(args, |backdrop, source| (backdrop - source).abs()),
        b"exclusion" => |args| {
            blend(args, |backdrop, source| {
                backdrop + source - 2.0 * backdrop * source
            })
        },
        b"average" => |args| blend(args, |backdrop, source| (backdrop + source) / 2.0),
        b"negation" => |args| {
            blend(args, |backdrop, source| {
                1.0 - (backdrop + source - 1.0).abs()
            })
        },
        _ => return None,
    })
}

fn blend<'a>(args: &Arguments<'a, '_>, mode: fn(f64, f64) -> f64) -> Outcome<'a> {
    let (below, above) = (args.color(0)?, args.color(1)?);
    let alpha = above.alpha + below.alpha * (1.0 - above.alpha);
    let rgb = std::array::from_fn(|channel| {
        let (backdrop, source) = (below.rgb[channel] / 255.0, above.rgb[channel] / 255.0);
        let mut level = mode(backdrop, source);
        if alpha != 0.0 {
            let covered = above.alpha * (backdrop + source - level);
            level = (above.alpha * source + below.alpha * (backdrop - covered)) / alpha;
        }
        level * 255.0
    });
    args.return_color(Color::new(rgb, alpha))
}

fn screen(backdrop: f64, source: f64) -> f64 {
    backdrop + source - backdrop * source
}

fn overlay(backdrop: f64, source: f64) -> f64 {
    match backdrop * 2.0 {
        doubled if doubled <= 1.0 => doubled * source,
        doubled => screen(doubled - 1.0, source),
    }
}

fn soft_light(backdrop: f64, source: f64) -> f64 {
    let (reach, limit) = match backdrop {
        _ if source <= 0.5 => (backdrop, 1.0),
        _ if backdrop > 0.25 => (1.0, backdrop.sqrt()),
        _ => (1.0, ((16.0 * backdrop - 12.0) * backdrop + 4.0) * backdrop),
    };
    backdrop - (1.0 - 2.0 * source) * reach * (limit - backdrop)
}
