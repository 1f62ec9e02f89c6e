//! Functions that make `data:` URLs.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use percent_encoding::AsciiSet;

use super::{Arguments, Function, Outcome};
use crate::error::{Error, Result, show};
use crate::value::{Color, Printer, Quoted, Url, Value, php};
use crate::{Dialect, paths};

/// Internet Explorer 8 took no longer `data:` URL, so less.php links to a larger file instead.
const MAX_EMBEDDED: usize = 32 * 1024;

/// What less.php 5 encodes in a gradient.
const GRADIENT_RESERVED: &AsciiSet = &php::URL_RESERVED.remove(b'(').remove(b')');

pub(super) fn find(name: &[u8], dialect: Dialect) -> Option<Function> {
    Some(match name {
        b"data-uri" | b"datauri" => data_uri,
        b"svg-gradient" | b"svggradient" => svg_gradient,
        b"image-size" | b"image-width" | b"image-height" if dialect.is_v5() => {
            |_| Err(Error::unsupported("the size of an image is not read"))
        }
        _ => return None,
    })
}

/// `data-uri(path)` or `data-uri(type, path)`
fn data_uri<'a>(args: &Arguments<'a, '_>) -> Outcome<'a> {
    let (sources, is_v3) = (args.job.sources, args.dialect().is_v3());
    let path_index = usize::from(args.has(1));
    let written = args.text(path_index)?;
    let fragment_start = memchr::memchr(b'#', written).filter(|_| !is_v3);
    let (name, fragment) = written.split_at(fragment_start.unwrap_or(written.len()));
    let caller = sources
        .find(args.pos)
        .filter(|_| !is_v3)
        .map_or(sources.entry(), |(file, _)| file.path);
    let content = match paths::is_relative(name, args.dialect()) {
        true => sources.bytes(&sources.resolve(caller, name))?,
        false => return Err(Error::unsupported("the path must be relative")),
    };
    let link = || {
        let target = Quoted::new(
            args.keep(&paths::normalize(written))?,
            quote_of(args.get(path_index)?),
            false,
        );
        url(args, target)
    };
    let content = match content {
        Some(content) if !(is_v3 && content.is_empty()) => content,
        // less.php 3 outputs the file's full path on this machine.
        _ if is_v3 => {
            let missing = || Error::unsupported(format!("`{}` is missing or empty", show(name)));
            let location = sources.location(&[paths::folder(caller), name].concat())?;
            let location = args.keep(location.ok_or_else(missing)?.as_bytes())?;
            return url(args, Quoted::new(location, None, false));
        }
        _ => return link(),
    };
    let media_type = if args.has(1) {
        args.text(0)?.to_vec()
    } else {
        media_type(name, is_v3).into_bytes()
    };
    let encoded = match media_type.ends_with(b";base64") {
        true => BASE64_STANDARD.encode(content).into_bytes(),
        false => php::encode(content, php::URL_RESERVED),
    };
    // less.php 3 measures the file in whole KiB.
    if (if is_v3 {
        content.len() + 512
    } else {
        encoded.len()
    }) >= MAX_EMBEDDED
    {
        return link();
    }
    embed(
        args,
        b'"',
        &[b"data:", &media_type[..], b",", &encoded, fragment].concat(),
    )
}

fn quote_of(value: Value<'_>) -> Option<u8> {
    match value {
        Value::Quoted(quoted) if !quoted.escaped => quoted.quote,
        _ => None,
    }
}

/// The types that less.php knows, with the encoding that it picks for each.
fn media_type(name: &[u8], is_v3: bool) -> String {
    let extension = name
        .rsplit(|&byte| byte == b'.')
        .next()
        .unwrap_or_default()
        .to_ascii_lowercase();
    let binary = match &extension[..] {
        b"htm" | b"html" => return "text/html".to_owned(),
        b"svg" if !is_v3 => return "image/svg+xml".to_owned(),
        b"svg" => "image/svg+xml",
        b"gif" => "image/gif",
        b"jpg" | b"jpeg" => "image/jpeg",
        b"png" => "image/png",
        b"ttf" => "application/x-font-ttf",
        b"otf" => "application/x-font-otf",
        b"eot" => "application/vnd.ms-fontobject",
        b"woff" => "application/x-font-woff",
        _ => "",
    };
    format!("{binary};base64")
}

/// `svg-gradient(direction, colour [position], …)`
fn svg_gradient<'a>(args: &Arguments<'a, '_>) -> Outcome<'a> {
    args.get(2)?;
    let linear = |y1, x2, y2| {
        let line = format!(r#"x1="0%" y1="{y1}%" x2="{x2}%" y2="{y2}%""#);
        ("linear", line, r#"x="0" y="0" width="1" height="1""#)
    };
    let (kind, geometry, area) = match args.css(0)? {
        b"to bottom" => linear(0, 0, 100),
        b"to right" => linear(0, 100, 0),
        b"to bottom right" => linear(0, 100, 100),
        b"to top right" => linear(100, 100, 0),
        b"ellipse" | b"ellipse at center" => (
            "radial",
            r#"cx="50%" cy="50%" r="75%""#.to_owned(),
            r#"x="-50" y="-50" width="101" height="101""#,
        ),
        _ => {
            let directions =
                "`to bottom`, `to right`, `to bottom right`, `to top right` or `ellipse at center`";
            return Err(args.wrong(0, directions));
        }
    };
    let stops = (1..args.values.len())
        .map(|index| stop(args, index))
        .collect::<Result<String>>()?;
    let svg = format!(
        "<?xml version=\"1.0\" ?><svg xmlns=\"http://www.w3.org/2000/svg\" version=\"1.1\" \
         width=\"100%\" height=\"100%\" viewBox=\"0 0 1 1\" preserveAspectRatio=\"none\">\
         <{kind}Gradient id=\"gradient\" gradientUnits=\"userSpaceOnUse\" {geometry}>{stops}\
         </{kind}Gradient><rect {area} fill=\"url(#gradient)\" /></svg>"
    );
    let payload = match args.dialect().is_v3() {
        true => format!(";base64,{}", BASE64_STANDARD.encode(svg)).into_bytes(),
        false => [b",", &php::encode(svg.as_bytes(), GRADIENT_RESERVED)[..]].concat(),
    };
    embed(args, b'\'', &[b"data:image/svg+xml", &payload[..]].concat())
}

/// Only the first and the last stop may go without a position.
fn stop(args: &Arguments<'_, '_>, index: usize) -> Result<String> {
    let (color, offset) = match args.get(index)? {
        Value::Words([Value::Color(color), position @ Value::Number(_), ..]) => {
            (*color, Printer::text(args.job, *position)?)
        }
        Value::Color(color) if index == 1 => (color, b"0%".as_slice()),
        Value::Color(color) if !args.has(index + 1) => (color, b"100%".as_slice()),
        _ => return Err(args.wrong(index, "a colour and a position")),
    };
    let opacity = (color.alpha < 1.0)
        .then(|| format!(r#" stop-opacity="{}""#, show(&php::float_text(color.alpha))));
    let (offset, color) = (show(offset), show(&Color::hex(&color.rgb)));
    Ok(format!(
        r#"<stop offset="{offset}" stop-color="{color}"{}/>"#,
        opacity.unwrap_or_default()
    ))
}

fn embed<'a>(args: &Arguments<'a, '_>, quote: u8, text: &[u8]) -> Outcome<'a> {
    url(args, Quoted::new(args.keep(text)?, Some(quote), false))
}

fn url<'a>(args: &Arguments<'a, '_>, target: Quoted<'a>) -> Outcome<'a> {
    let target = Value::Quoted(args.job.arena.alloc(target));
    Ok(Some(Value::Url(args.job.arena.alloc(Url {
        target,
        is_normalized: true,
    }))))
}
