//! Reads which resource a request asks for.

use percent_encoding::percent_decode;

use crate::http::Request;

const PARAMETER: &[u8] = b"resource=";
const FOLDERS: [&[u8]; 2] = [b"/static/", b"/static.php/"];

/// The decoded value of `?resource=`, or failing that the path below `/static/`.
pub(super) fn path(request: &Request) -> Vec<u8> {
    let (query, path) = (request.query_string(), request.decoded_path());
    // Magento's Apache rule puts the decoded path into the query, `+`, `%` and `&` included.
    let unescaped = query.strip_prefix(PARAMETER);
    if let Some(resource) = unescaped.filter(|rest| !rest.is_empty() && path.ends_with(rest)) {
        return resource.to_vec();
    }
    let mut pairs = query.split(|byte| *byte == b'&');
    if let Some(value) = pairs.find_map(|pair| pair.strip_prefix(PARAMETER)) {
        let spaced: Vec<u8> = value
            .iter()
            .map(|&b| if b == b'+' { b' ' } else { b })
            .collect();
        return percent_decode(&spaced).collect();
    }
    let start = |folder: &&[u8]| Some(memchr::memmem::find(&path, folder)? + folder.len());
    path[FOLDERS.iter().filter_map(start).min().unwrap_or(0)..].to_vec()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_resource_is_read_as_each_web_server_sends_it() {
        for (uri, query, expected) in [
            (
                "/static/version1/a%20b%2B.js?v=1",
                "resource=a%20b%2B.js&v=1",
                "a b+.js",
            ),
            (
                "/static/a+b%26c%2541.js",
                "resource=a+b&c%41.js",
                "a+b&c%41.js",
            ),
            ("/static.php?v=1&resource=a+b", "v=1&resource=a+b", "a b"),
            ("/shop/pub/static/a/static/b%20c", "", "a/static/b c"),
            ("/static.php/a/b", "", "a/b"),
        ] {
            let request = Request::new([("REQUEST_URI", uri), ("QUERY_STRING", query)]);
            assert_eq!(String::from_utf8(path(&request)).unwrap(), expected);
        }
    }
}
