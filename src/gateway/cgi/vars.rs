//! Makes a CGI request's variables read as they would if PHP had been given the request.

use percent_encoding::{AsciiSet, CONTROLS, percent_encode};

use crate::http::Vars;

/// Where the shipped `.htaccess` keeps the programs, below the folder of the PHP scripts.
const PROGRAM_FOLDER: &[u8] = b"/portico/";

/// Set by the rules that send to PHP whatever comes back from us. Older rules do not set it.
pub(super) const RULES_MARK: &str = "SSL_PORTICO";

/// The rules bring these past suEXEC, with `SSL_` before the name.
const CARRIED: [&str; 3] = ["MAGE_MODE", "MAGE_RUN_CODE", "MAGE_RUN_TYPE"];

const ESCAPED_IN_PATH: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'%').add(b'?');

pub(super) fn complete(vars: Vars) -> Vars {
    let mut vars = before_rewrite(&vars).unwrap_or(vars);
    for name in CARRIED {
        if let Some(value @ [_, ..]) = vars.get(&format!("SSL_{name}")) {
            vars.set(name, &Vec::from(value));
        }
    }
    if vars.get("REQUEST_URI").is_none() {
        let uri = rebuilt_uri(&vars);
        vars.push(b"REQUEST_URI", &uri);
    }
    vars
}

/// Undoes the last step of the shipped `.htaccess`, from `/index.php` to `/portico/index.cgi`.
/// Magento finds its base URL by the script's name.
fn before_rewrite(vars: &Vars) -> Option<Vars> {
    let base = above_programs(vars.get("SCRIPT_NAME")?)?;
    let folder = above_programs(vars.get("SCRIPT_FILENAME")?)?;
    let asked = vars
        .get("REDIRECT_URL")
        .and_then(|url| entry_point(url.strip_prefix(base)?));
    // LiteSpeed names the visitor's URL there, and not that of the last rewrite.
    let (script, path_info) = asked.or_else(|| Some((usual_script(vars)?, &[][..])))?;
    let mut vars = vars.without(&[
        "SCRIPT_NAME",
        "SCRIPT_FILENAME",
        "PATH_INFO",
        "PATH_TRANSLATED",
    ]);
    vars.push(b"SCRIPT_NAME", &[base, script].concat());
    vars.push(b"SCRIPT_FILENAME", &[folder, script].concat());
    if !path_info.is_empty() {
        vars.push(b"PATH_INFO", path_info);
    }
    Some(vars)
}

/// The script that `path` starts with, and the rest.
fn entry_point(path: &[u8]) -> Option<(&[u8], &[u8])> {
    let scripts = ["/index.php", "/static.php", "/get.php", "/health_check.php"];
    let split = |script: &str| Some((script.len(), path.strip_prefix(script.as_bytes())?));
    let (length, rest) = scripts.into_iter().find_map(split)?;
    matches!(rest, [] | [b'/', ..]).then(|| (&path[..length], rest))
}

fn usual_script(vars: &Vars) -> Option<&'static [u8]> {
    vars.get(RULES_MARK)?;
    match vars
        .get("SCRIPT_NAME")?
        .rsplit(|byte| *byte == b'/')
        .next()?
    {
        b"static.cgi" => Some(b"/static.php"),
        b"media.cgi" => Some(b"/get.php"),
        _ => Some(b"/index.php"),
    }
}

fn above_programs(program: &[u8]) -> Option<&[u8]> {
    let start = memchr::memmem::rfind(program.strip_suffix(b".cgi")?, PROGRAM_FOLDER)?;
    Some(&program[..start])
}

/// LiteSpeed takes a return to the very same URL for a loop, so there the path gains a slash.
/// Magento reads the path from `REQUEST_URI`, which stays.
pub(super) fn redirect_target(vars: &Vars) -> Vec<u8> {
    let mut target = rebuilt_uri(vars);
    if vars
        .get("SERVER_SOFTWARE")
        .is_some_and(|server| server.starts_with(b"LiteSpeed"))
    {
        target.insert(memchr::memchr(b'?', &target).unwrap_or(target.len()), b'/');
    }
    target
}

/// RFC 3875 has no `REQUEST_URI`; section 3.3 says how to put one together.
fn rebuilt_uri(vars: &Vars) -> Vec<u8> {
    let part = |name| vars.get(name).unwrap_or_default();
    let path = [part("SCRIPT_NAME"), part("PATH_INFO")].concat();
    let path = percent_encode(&path, ESCAPED_IN_PATH).to_string();
    let path = if path.is_empty() { "/" } else { &path };
    match part("QUERY_STRING") {
        b"" => path.into(),
        query => [path.as_bytes(), b"?", query].concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn completed(vars: &[(&str, &str)], name: &str) -> String {
        let vars = complete(vars.iter().copied().collect());
        String::from_utf8(vars.get(name).unwrap().to_vec()).unwrap()
    }

    #[test]
    fn a_missing_uri_is_put_together() {
        let vars = [
            ("SCRIPT_NAME", "/index.php"),
            ("PATH_INFO", "/50% é"),
            ("QUERY_STRING", "a=1"),
        ];
        assert_eq!(
            completed(&vars, "REQUEST_URI"),
            "/index.php/50%25%20%C3%A9?a=1"
        );
        assert_eq!(completed(&[], "REQUEST_URI"), "/");
    }

    #[test]
    fn the_script_is_known_by_the_program_where_the_server_does_not_name_it() {
        let vars = [
            ("SCRIPT_NAME", "/portico/media.cgi"),
            ("SCRIPT_FILENAME", "/srv/pub/portico/media.cgi"),
            ("REDIRECT_URL", "/media/a.jpg"),
            (RULES_MARK, "1"),
        ];
        assert_eq!(completed(&vars, "SCRIPT_NAME"), "/get.php");
    }

    #[test]
    fn litespeed_is_not_sent_back_to_the_url_that_it_came_from() {
        let target = |server| {
            let vars = [
                ("SCRIPT_NAME", "/index.php"),
                ("QUERY_STRING", "a=?"),
                ("SERVER_SOFTWARE", server),
            ];
            redirect_target(&Vars::from_iter(vars))
        };
        assert_eq!(target("Apache"), b"/index.php?a=?");
        assert_eq!(target("LiteSpeed"), b"/index.php/?a=?");
    }

    #[test]
    fn only_an_entry_point_takes_the_place_of_the_program() {
        let vars = |asked| {
            [
                ("SCRIPT_NAME", "/shop/portico/index.cgi"),
                ("SCRIPT_FILENAME", "/srv/portico/pub/portico/index.cgi"),
                ("REDIRECT_URL", asked),
            ]
        };
        let rewritten = vars("/shop/index.php/a.php");
        assert_eq!(completed(&rewritten, "SCRIPT_NAME"), "/shop/index.php");
        assert_eq!(
            completed(&rewritten, "SCRIPT_FILENAME"),
            "/srv/portico/pub/index.php"
        );
        assert_eq!(completed(&rewritten, "PATH_INFO"), "/a.php");
        assert_eq!(
            completed(&vars("/shop/media/a.php"), "SCRIPT_NAME"),
            "/shop/portico/index.cgi"
        );
    }
}
