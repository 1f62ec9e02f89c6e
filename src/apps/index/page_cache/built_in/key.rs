//! The IDs under which the releases of Magento keep a request's page.
//!
//! Up to 2.4.7 the ID is the SHA-1 of `[secure, url, vary]`, behind the run type and code. 2.4.8
//! and Mage-OS move those two into the hashed data and take marketing parameters out of the URL,
//! and later ones split off and sort the query. Patches mix these, so no version is looked at:
//! every form is tried, and PHP's own answer shows whether the entry that was found is the right one.

use std::collections::BTreeMap;
use std::fmt::Write;

use percent_encoding::percent_decode;
use regex::Regex;
use sha1::{Digest, Sha1};

use crate::apps::index::page_cache::policy::Policy;
use crate::apps::index::page_cache::status::NoCacheReason;
use crate::apps::index::page_cache::visitor::{Visitor, token};
use crate::http::Request;

/// What Laminas leaves as it is in a URL, beside letters, digits and escapes.
const PLAIN_IN_PATH: &[u8] = b"_-.~)(:@&=+$,/;";
const PLAIN_IN_QUERY: &[u8] = b"_-.~!$&'()*+,;=:@/?";

/// Every ID that the page may have, without repeats. There is at least one. `param` gives
/// the run type and code.
pub(super) fn candidates<'a>(
    visitor: &Visitor,
    policy: &Policy,
    marketing: &[Regex],
    param: impl Fn(&str) -> Option<&'a str>,
) -> Result<Vec<String>, NoCacheReason> {
    let request = visitor.request;
    let url = url(request)?;
    let stripped = marketing.iter().fold(url.clone(), |url, pattern| {
        pattern.replace_all(&url, "").into_owned()
    });
    let mut run = Vec::new();
    for name in ["MAGE_RUN_TYPE", "MAGE_RUN_CODE"] {
        if let Some(value) = param(name) {
            run.push((
                name,
                token(value.as_bytes()).ok_or(NoCacheReason::Unusual("run code"))?,
            ));
        }
    }

    let secure = is_secure(request, &policy.offloader_header).to_string();
    let vary = visitor.vary.map_or("null".into(), json);
    let mut ids = Vec::new();
    for url in [&url, &stripped] {
        let (base, query) = url.split_once('?').unwrap_or((url, ""));
        let split = sorted(query).map(|query| vec![json(base), json(&query)]);
        for middle in [Some(vec![json(url)]), split].into_iter().flatten() {
            let data = [vec![secure.clone()], middle, vec![vary.clone()]].concat();
            for id in [with_prefix(&data, &run), folded(&data, &run)] {
                if !ids.contains(&id) {
                    ids.push(id);
                }
            }
        }
    }
    Ok(ids)
}

fn with_prefix(data: &[String], run: &[(&str, &str)]) -> String {
    let prefixes = run.iter().map(|(name, value)| format!("{name}={value}|"));
    let hash = hex::encode(Sha1::digest(format!("[{}]", data.join(","))));
    prefixes.chain([hash]).collect()
}

/// With a named item, PHP's array becomes a JSON object.
fn folded(data: &[String], run: &[(&str, &str)]) -> String {
    if run.is_empty() {
        return with_prefix(data, run);
    }
    let numbered = (data.iter().enumerate()).map(|(index, item)| format!("\"{index}\":{item}"));
    let named = (run.iter()).map(|(name, value)| format!("\"{name}\":\"{value}\""));
    let members: Vec<_> = numbered.chain(named).collect();
    hex::encode(Sha1::digest(format!("{{{}}}", members.join(","))))
}

/// PHP's `json_encode`, for text that is already fit for a URL.
fn json(text: &str) -> String {
    format!("\"{}\"", text.replace('/', "\\/"))
}

fn is_secure(request: &Request, offloader_header: &str) -> bool {
    let name = offloader_header.to_ascii_uppercase().replace('-', "_");
    let says_https = |name: &str| request.var(name) == Some(b"https");
    !matches!(request.text_var("HTTPS"), None | Some("off" | "0"))
        || request.text_var("SERVER_PORT") == Some("443")
        || (!name.is_empty() && (says_https(&name) || says_https(&format!("HTTP_{name}"))))
}

/// The URL as Laminas writes it. Its scheme follows other rules than `is_secure` does.
fn url(request: &Request) -> Result<String, NoCacheReason> {
    let https = request.text_var("HTTPS");
    let is_https = https.is_some_and(|value| value != "0" && !value.eq_ignore_ascii_case("off"))
        || request.var("HTTP_X_FORWARDED_PROTO") == Some(b"https");
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "._-:[]".contains(c);
    let host = request.text_var("HTTP_HOST");
    let host = host.filter(|host| host.chars().all(is_plain));
    let host = host
        .ok_or(NoCacheReason::Unusual("host"))?
        .to_ascii_lowercase();

    let mut url = format!("{}://{host}", if is_https { "https" } else { "http" });
    push_escaped(&mut url, request.path(), PLAIN_IN_PATH);
    if !request.query_string().is_empty() {
        url.push('?');
        push_escaped(&mut url, request.query_string(), PLAIN_IN_QUERY);
    }
    Ok(url)
}

fn push_escaped(url: &mut String, part: &[u8], plain: &[u8]) {
    for (at, byte) in part.iter().enumerate() {
        let digits = part.get(at + 1..at + 3);
        let starts_escape =
            *byte == b'%' && digits.is_some_and(|d| d.iter().all(u8::is_ascii_hexdigit));
        if byte.is_ascii_alphanumeric() || plain.contains(byte) || starts_escape {
            url.push(char::from(*byte));
        } else {
            _ = write!(url, "%{byte:02X}");
        }
    }
}

/// PHP's `parse_str`, `ksort` and `http_build_query`. `None` for names that PHP would treat as
/// arrays or numbers, or would respell.
fn sorted(query: &str) -> Option<String> {
    let mut values = BTreeMap::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
        values.insert(token(name.as_bytes()).filter(|_| is_word)?, value);
    }
    let rebuilt = |(name, value): (&str, &str)| {
        let mut pair = format!("{name}=");
        for byte in percent_decode(value.replace('+', " ").as_bytes()) {
            match byte {
                b' ' => pair.push('+'),
                byte => push_escaped(&mut pair, &[byte], b"_-."),
            }
        }
        pair
    };
    Some(Vec::from_iter(values.into_iter().map(rebuilt)).join("&"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ids(vars: &[(&str, &str)]) -> Vec<String> {
        let request = Request::new([("HTTP_HOST", "shop.test")].iter().chain(vars).copied());
        let policy = Policy {
            offloader_header: "X-Forwarded-Proto".into(),
            ..Policy::default()
        };
        let marketing = [Regex::new("&?utm_(.*?)=[^&]+").unwrap()];
        let visitor = Visitor::of(&request).unwrap();
        candidates(&visitor, &policy, &marketing, |name| request.text_var(name)).unwrap()
    }

    fn sha1(json: &str) -> String {
        hex::encode(Sha1::digest(json))
    }

    #[test]
    fn the_first_id_is_that_of_a_running_2_4_7() {
        let ids = ids(&[("HTTP_HOST", "127.0.0.1:8080")]);
        assert_eq!(ids[0], "ad1fb7c8423a5c40bff123c7add39cee46888055");
    }

    #[test]
    fn a_url_is_escaped_as_laminas_escapes_it() {
        let ids = ids(&[
            ("REQUEST_URI", "/é%2f%z'?a[]=\"'%"),
            ("HTTP_X_FORWARDED_PROTO", "https"),
            ("HTTP_COOKIE", "X-Magento-Vary=v1"),
        ]);
        let json = r#"[true,"https:\/\/shop.test\/%C3%A9%2f%25z%27?a%5B%5D=%22'%25","v1"]"#;
        assert_eq!(ids, [sha1(json)]);
    }

    #[test]
    fn port_443_is_secure_without_changing_the_scheme() {
        let ids = ids(&[("SERVER_PORT", "443")]);
        assert_eq!(ids[0], sha1(r#"[true,"http:\/\/shop.test\/",null]"#));
    }

    #[test]
    fn later_releases_strip_marketing_parameters_and_sort_the_rest() {
        let ids = ids(&[("REQUEST_URI", "/?q=a%20b~&p=1&p=2&utm_source=mail")]);
        for json in [
            r#"[false,"http:\/\/shop.test\/?q=a%20b~&p=1&p=2",null]"#,
            r#"[false,"http:\/\/shop.test\/","p=2&q=a+b%7E&utm_source=mail",null]"#,
            r#"[false,"http:\/\/shop.test\/","p=2&q=a+b%7E",null]"#,
        ] {
            assert!(ids.contains(&sha1(json)), "{json}");
        }
    }

    #[test]
    fn a_run_code_is_part_of_every_id() {
        let with_code = ids(&[("MAGE_RUN_TYPE", "store"), ("MAGE_RUN_CODE", "de")]);
        let plain = ids(&[]);
        let folded = r#"{"0":false,"1":"http:\/\/shop.test\/","2":null,"MAGE_RUN_TYPE":"store","MAGE_RUN_CODE":"de"}"#;
        let prefixed = format!("MAGE_RUN_TYPE=store|MAGE_RUN_CODE=de|{}", plain[0]);
        assert_eq!(with_code[..2], [prefixed, sha1(folded)]);
        assert!(plain.iter().all(|id| !with_code.contains(id)));
    }
}
