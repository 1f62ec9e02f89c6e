//! `portico report`: the error reports of Portico and of Magento.

use clap::Args;

use super::output;
use crate::error::{Context, Error, Result};
use crate::shop::{ReportId, Shop};

const SUMMARY_CHARS: usize = 100;

#[derive(Args)]
pub(super) struct Options {
    /// The ID on the error page, or enough of its start to tell it from the others
    id: Option<String>,
}

pub(super) fn run(shop: &Shop, options: Options) -> Result<()> {
    let text = match options.id {
        Some(start) => show(shop, &find(shop, &start)?)?,
        None => list(shop),
    };
    output::print(&output::harmless(&text))
}

fn find(shop: &Shop, start: &str) -> Result<ReportId> {
    let start = start.trim().to_ascii_lowercase();
    let mut found = shop
        .reports()
        .into_iter()
        .map(|(_, id)| id)
        .filter(|id| id.to_string().starts_with(&start));
    let first = found
        .next()
        .context(|| format!("there is no report {start:?}; `portico report` lists them"))?;
    match found.any(|other| other != first) {
        true => Err(Error::new(format!(
            "several reports start with {start:?}; give more of the ID"
        ))),
        false => Ok(first),
    }
}

fn show(shop: &Shop, id: &ReportId) -> Result<String> {
    let report = shop
        .report(id)?
        .context(|| format!("the report {id} is not where its ID says"))?;
    Ok(format!(
        "Report {id}\nURL    {}\n\n{}\n\n{}\n",
        report.url,
        report.message,
        report.trace.trim_end()
    ))
}

fn list(shop: &Shop) -> String {
    let line = |(saved, id)| {
        let message = match shop.report(&id) {
            Ok(report) => report.unwrap_or_default().message,
            Err(_) => "(unreadable)".into(),
        };
        let summary = String::from_iter(
            message
                .chars()
                .take_while(|c| *c != '\n')
                .take(SUMMARY_CHARS),
        );
        let saved = jiff::Timestamp::try_from(saved).unwrap_or_default();
        format!("{saved:.0}  {id}  {summary}\n")
    };
    let lines: String = shop.reports().into_iter().map(line).collect();
    if lines.is_empty() {
        "There are no reports.\n".into()
    } else {
        lines
    }
}
