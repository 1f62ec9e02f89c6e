//! Makes a CGI request's variables read as they would if PHP had been given the request.

use percent_encoding::{AsciiSet, CONTROLS, percent_encode};

use crate::http::Vars;

/// Where the shipped `.htaccess` keeps the programs, below the folder of the PHP scripts.
const PROGRAM_FOLDER: &[u8] = b"/portico/";

const ESCAPED_IN_PATH: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'#').add(b'%').add(b'?');

pub(super) fn complete(vars: Vars) -> Vars {
    let mut vars = before_rewrite(&vars).unwrap_or(vars);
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
    let asked = vars.get("REDIRECT_URL")?.strip_prefix(base)?;
    let (script, path_info) = asked.split_at(memchr::memmem::find(asked, b".php")? + ".php".len());
    let scripts: [&[u8]; 4] = [
        b"/index.php",
        b"/static.php",
        b"/get.php",
        b"/health_check.php",
    ];
    if !scripts.contains(&script) {
        return None;
    }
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

fn above_programs(program: &[u8]) -> Option<&[u8]> {
    let start = memchr::memmem::rfind(program.strip_suffix(b".cgi")?, PROGRAM_FOLDER)?;
    Some(&program[..start])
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
