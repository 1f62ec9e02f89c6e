//! The ways in which the visitors of a trial differ from a plain one.

use std::net::IpAddr;

use indexmap::{IndexMap, IndexSet};

use crate::shop::{HitCode, Input};

const DESKTOP: &str = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 \
    (KHTML, like Gecko) Chrome/130.0.0.0 Safari/537.36";
const OTHER_BROWSERS: [&str; 3] = [
    "Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 \
     (KHTML, like Gecko) Version/17.5 Mobile/15E148 Safari/604.1",
    "Mozilla/5.0 (Android 14; Tablet; rv:130.0) Gecko/130.0 Firefox/130.0",
    "Mozilla/5.0 (compatible; Googlebot/2.1)",
];
const COUNTRIES: [&str; 3] = ["DE", "US", "CN"];

const USUAL: [(&str, &[&str]); 7] = [
    ("User-Agent", &OTHER_BROWSERS),
    (
        "Accept-Language",
        &["de-DE,de;q=0.9", "fr-FR,fr;q=0.9", "es"],
    ),
    ("Accept", &["text/html,image/avif,image/webp,*/*;q=0.8"]),
    ("CF-IPCountry", &COUNTRIES),
    ("CloudFront-Viewer-Country", &COUNTRIES),
    ("X-Country-Code", &COUNTRIES),
    // These are kept for documentation, so they are nobody's.
    ("X-Real-IP", &["203.0.113.7", "2001:db8::7"]),
];

/// For a cookie or a header that only the shop's code names.
const ANY_VALUE: &str = "portico1";
const MAX_VALUES: usize = 8;
const MAX_LENGTH: usize = 200;

/// What a visitor sends that a plain one does not.
pub(super) type Visitor = Vec<(Input, String)>;

/// Each input that is worth varying, with the values to try.
pub(super) fn variations(code: &HitCode) -> IndexMap<Input, Vec<String>> {
    let mut all = IndexMap::<_, IndexSet<String>>::new();
    for (header, values) in USUAL {
        let values = values.iter().map(|it| it.to_string());
        all.insert(Input::header(header), values.collect());
    }
    for (input, texts) in &code.reads {
        let is_sendable = |text: &&String| {
            let is_plain = |it: u8| it == b' ' || it.is_ascii_graphic();
            (1..MAX_LENGTH).contains(&text.len()) && text.bytes().all(is_plain)
        };
        let texts = texts.iter().filter(is_sendable);
        let mut texts = Vec::from_iter(texts.filter(|it| !it.starts_with("HTTP_")).cloned());
        match input {
            Input::Address => texts.retain(|text| text.parse::<IpAddr>().is_ok()),
            // Code looks for parts of a browser's name, so one name can hold them all.
            _ if *input == Input::browser() => {
                texts = vec![format!("Mozilla/5.0 {}", texts.join(" "))]
            }
            Input::Header(name) | Input::Cookie(name) => {
                texts.retain(|text| !text.contains([' ', ';']) && !text.eq_ignore_ascii_case(name));
                texts.insert(0, ANY_VALUE.into());
            }
            _ => continue,
        }
        all.entry(input.clone()).or_default().extend(texts);
    }
    let few =
        |(input, values): (_, IndexSet<_>)| (input, values.into_iter().take(MAX_VALUES).collect());
    all.into_iter().map(few).collect()
}

/// The visitor's address, if it is not the plain one.
pub(super) fn address(visitor: &Visitor) -> Option<&str> {
    let (_, address) = visitor.iter().find(|(input, _)| *input == Input::Address)?;
    Some(address)
}

pub(super) fn headers(visitor: &Visitor) -> IndexMap<&str, String> {
    let plain = [
        ("User-Agent", DESKTOP),
        ("Accept", "text/html,*/*;q=0.8"),
        ("Accept-Language", "en-US,en;q=0.9"),
    ];
    let mut headers = IndexMap::from_iter(plain.map(|(name, value)| (name, value.to_owned())));
    let mut cookies = Vec::new();
    for (input, value) in visitor {
        match input {
            Input::Header(name) => drop(headers.insert(name, value.clone())),
            Input::Cookie(name) => cookies.push(format!("{name}={value}")),
            _ => {
                let names = ["X-Forwarded-For", "X-Real-IP", "CF-Connecting-IP"];
                headers.extend(names.map(|name| (name, value.clone())));
            }
        }
    }
    headers.extend((!cookies.is_empty()).then(|| ("Cookie", cookies.join("; "))));
    headers
}
