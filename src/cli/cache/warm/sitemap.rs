//! Reads the URLs of a sitemap, or of an index of sitemaps.

use std::io::Read;
use std::path::Path;

use crate::error::{Context, Error, Result};
use crate::files::xml;

/// The protocol's own limit on one file.
const MAX_BYTES: u64 = 50 << 20;

/// `load` gives the bytes at a path or a URL, `place` and each sitemap that it names.
pub(super) fn urls(place: &str, load: &impl Fn(&str) -> Result<Vec<u8>>) -> Result<Vec<String>> {
    let read = |place: &str| {
        let parsed = load(place).and_then(|bytes| parse(place, &bytes));
        parsed.context(|| "cannot read a sitemap")
    };
    let (mut pages, sitemaps) = read(place)?;
    // An index names no further index.
    for sitemap in sitemaps {
        pages.extend(read(&sitemap)?.0);
    }
    Ok(pages)
}

/// The pages, and the further sitemaps.
fn parse(place: &str, bytes: &[u8]) -> Result<(Vec<String>, Vec<String>)> {
    let mut unpacked = Vec::new();
    match bytes {
        [0x1f, 0x8b, ..] => flate2::read::GzDecoder::new(bytes)
            .take(MAX_BYTES)
            .read_to_end(&mut unpacked),
        _ => bytes.take(MAX_BYTES).read_to_end(&mut unpacked),
    }?;
    xml::parse(Path::new(place), unpacked.trim_ascii_start(), places)
}

fn places(root: xml::Node) -> Result<(Vec<String>, Vec<String>)> {
    if !["urlset", "sitemapindex"].contains(&root.tag_name().name()) {
        return Err(Error::new("it has neither <urlset> nor <sitemapindex>"));
    }
    let places = |kind: &str| {
        let entries = root
            .children()
            .filter(|entry| entry.tag_name().name() == kind);
        let fields = entries.flat_map(|entry| entry.children());
        let places = fields.filter(|field| field.tag_name().name() == "loc");
        Vec::from_iter(places.filter_map(|place| Some(place.text()?.trim().to_owned())))
    };
    Ok((places("url"), places("sitemap")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_index_leads_to_its_pages_and_not_to_their_images() {
        let load = |place: &str| {
            Ok(Vec::from(match place {
                "index" => {
                    "\u{feff}\n<sitemapindex><sitemap><loc> part </loc></sitemap></sitemapindex>"
                }
                "part" => {
                    "<urlset xmlns='s' xmlns:i='i'><url><loc>/a?b&amp;c</loc><i:image><i:loc>/d</i:loc></i:image></url></urlset>"
                }
                _ => "<html/>",
            }))
        };
        assert_eq!(urls("index", &load).unwrap(), ["/a?b&c"]);
        let error = urls("other", &load).unwrap_err().to_string();
        assert!(error.contains("sitemap: other: it has neither"), "{error}");
    }
}
