//! A wide sample of what requests get, through the shop's own entry points.

use serde::Deserialize;

use super::child::portico;
use super::evidence::Evidence;
use crate::cli::doctor::trial::{IMAGE_SIZES, Kind, LEFT_TO_PHP, Outcome};
use crate::error::{Context, Error, Result};
use crate::shop::{Part, Shop};

/// How many of each kind are compared, unless more are asked for.
const WIDE: usize = 60;

#[derive(Deserialize)]
struct Report {
    #[serde(default)]
    comparison: Vec<Line>,
}

#[derive(Deserialize)]
struct Line {
    kind: Kind,
    name: String,
    outcome: Outcome,
    detail: Option<String>,
}

pub(super) fn compare(shop: &Shop, count: usize) -> Result<Evidence> {
    if shop.settings().php.is_none() {
        return Err(Error::new(
            "requests can be compared only with a PHP backend: name it with --php",
        ));
    }
    let count = count.max(WIDE).to_string();
    let output = portico(
        shop,
        &["doctor", "--json", "--compare", "--samples", &count],
    )
    .output()?;
    let failure = || String::from_utf8_lossy(&output.stderr).trim().to_owned();
    let report: Report = serde_json::from_slice(&output.stdout).context(failure)?;

    let mut evidence = Evidence::default();
    for Line {
        kind,
        name,
        outcome,
        detail,
    } in report.comparison
    {
        let detail = detail.unwrap_or_default();
        // Where PHP has no answer and we have one, the extension may be what refuses.
        let difference = match outcome {
            Outcome::Same | Outcome::Alike => None,
            Outcome::Skipped if detail.contains(LEFT_TO_PHP) => continue,
            Outcome::Skipped | Outcome::Differs => Some(format!("{name}: {detail}")),
        };
        evidence.note(parts(kind, &name), difference.as_deref());
    }
    Ok(evidence)
}

fn parts(kind: Kind, name: &str) -> &'static [Part] {
    use Part::*;
    match kind {
        Kind::Page => &[],
        Kind::Stylesheet => &[StaticFiles, Stylesheets],
        Kind::Script if name.ends_with(".json") => {
            &[StaticFiles, Translations, TranslationPatterns]
        }
        Kind::Script | Kind::File => &[StaticFiles],
        Kind::Image if name == IMAGE_SIZES => &[ImageSizes],
        Kind::Image => &[MediaFiles, Resizing],
    }
}
