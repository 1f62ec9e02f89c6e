//! Nested timers, shown as a table under the page or saved as a CSV file.

use std::cell::RefCell;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use indexmap::IndexMap;
use memchr::memmem;
use serde_json::Value as Json;

use super::Params;
use crate::error::Result;
use crate::files::{atomic, text};
use crate::http::{Body, Response, html};
use crate::shop::{Dir, Shop};

/// What Magento puts between the names of nested timers.
const NESTING: &str = "->";

pub(super) struct Profiler {
    outputs: Vec<Output>,
    /// The names of the timers that are running, outermost first.
    running: RefCell<Vec<String>>,
    /// By their nested names, in the order that they first started.
    totals: RefCell<IndexMap<Vec<String>, Total>>,
}

#[derive(Default)]
struct Total {
    time: Duration,
    count: u32,
}

enum Output {
    Html,
    Csv {
        path: PathBuf,
        delimiter: u8,
        quote: u8,
        written_before: Option<SystemTime>,
    },
}

/// A running timer, from [`Bootstrap::profile`](crate::Bootstrap::profile). Dropping it stops it.
#[must_use]
pub struct Timer<'a>(Option<(&'a Profiler, Vec<String>, Instant)>);

impl<'a> Timer<'a> {
    pub(super) fn start(profiler: Option<&'a Profiler>, name: &str) -> Self {
        Self(profiler.map(|profiler| {
            let mut running = profiler.running.borrow_mut();
            running.push(name.into());
            profiler
                .totals
                .borrow_mut()
                .entry(running.clone())
                .or_default();
            (profiler, running.clone(), Instant::now())
        }))
    }
}

impl Drop for Timer<'_> {
    fn drop(&mut self) {
        let Some((profiler, names, started)) = self.0.take() else {
            return;
        };
        profiler.running.borrow_mut().truncate(names.len() - 1);
        let mut totals = profiler.totals.borrow_mut();
        let total = totals.entry(names).or_default();
        total.time += started.elapsed();
        total.count += 1;
    }
}

impl Profiler {
    /// By `MAGE_PROFILER` or `var/profiler.flag`, and only for a client that accepts HTML.
    pub(super) fn if_asked_for(params: &Params, shop: &Shop) -> Option<Self> {
        params
            .request()
            .text_var("HTTP_ACCEPT")
            .filter(|accept| accept.contains("text/html"))?;
        let config = match params.text("MAGE_PROFILER").filter(|value| *value != "0") {
            Some(config) => config.to_owned(),
            None => text::read(&shop.dir(Dir::Var).join("profiler.flag")).ok()??,
        };
        let config = serde_json::from_str(&config).unwrap_or_else(|_| Json::from(config.trim()));
        Some(Self {
            outputs: outputs(&config, shop),
            running: RefCell::default(),
            totals: RefCell::default(),
        })
    }

    pub(super) fn report(&self, response: &mut Response) {
        for output in &self.outputs {
            match output {
                Output::Html => self.add_table(response),
                // PHP was given the same parameter, and its timers tell more than ours.
                Output::Csv {
                    path,
                    written_before,
                    ..
                } if response.relayed && modified(path) != *written_before => {}
                Output::Csv {
                    path,
                    delimiter,
                    quote,
                    ..
                } => {
                    if let Err(error) = self.save(path, *delimiter, *quote) {
                        log::warn!("the profile is lost: {error}");
                    }
                }
            }
        }
    }

    /// Each timer's names, and its time, average and count. A timer follows the one that it ran in.
    fn rows(&self) -> Vec<(Vec<String>, [String; 3])> {
        let totals = self.totals.borrow();
        let mut rows = Vec::from_iter(totals.iter());
        rows.sort_by_cached_key(|(names, _)| {
            Vec::from_iter((1..=names.len()).map(|length| totals.get_index_of(&names[..length])))
        });
        let seconds = |time: Duration| format!("{:.6}", time.as_secs_f64());
        let row = |(names, total): (&Vec<String>, &Total)| {
            let average = total.time / total.count.max(1);
            (
                names.clone(),
                [
                    seconds(total.time),
                    seconds(average),
                    total.count.to_string(),
                ],
            )
        };
        rows.into_iter().map(row).collect()
    }

    fn save(&self, path: &Path, delimiter: u8, quote: u8) -> Result<()> {
        let mut csv = csv::WriterBuilder::new()
            .delimiter(delimiter)
            .quote(quote)
            .from_writer(Vec::new());
        for (names, figures) in self.rows() {
            csv.write_record(std::iter::once(names.join(NESTING)).chain(figures))?;
        }
        atomic::write(path, &csv.into_inner()?)
    }

    fn add_table(&self, response: &mut Response) {
        let is_page = response
            .header("Content-Type")
            .is_some_and(|kind| kind.starts_with(b"text/html"));
        let is_ours = !response.relayed && response.header("Content-Encoding").is_none();
        let (Body::Bytes(page), true) = (&response.body, is_page && is_ours) else {
            return;
        };
        let mut table = String::from(include_str!("profiler.html"));
        for (names, [time, average, count]) in self.rows() {
            let (full, own) = (
                html::escape(&names.join(NESTING)),
                html::escape(&names[names.len() - 1]),
            );
            let indent = "&middot;&nbsp;&nbsp;".repeat(names.len() - 1);
            _ = writeln!(
                table,
                r#"<tr><td title="{full}">{indent}{own}</td><td>{time}</td><td>{average}</td><td>{count}</td></tr>"#
            );
        }
        table += "</table>\n";
        let (before, after) = page.split_at(memmem::rfind(page, b"</body>").unwrap_or(page.len()));
        response.body = Body::Bytes([before, table.as_bytes(), after].concat().into());
        response.remove_header("Content-Length");
    }
}

/// Reads a name such as `csvfile`, or Magento's JSON: drivers, which have outputs, which have types.
fn outputs(config: &Json, shop: &Shop) -> Vec<Output> {
    if let Some(list) = config.as_array() {
        return list.iter().flat_map(|item| outputs(item, shop)).collect();
    }
    if let Some(inner) = ["drivers", "outputs", "output"]
        .iter()
        .find_map(|key| config.get(key))
    {
        return outputs(inner, shop);
    }
    if config.as_str().or(config["type"].as_str()) != Some("csvfile") {
        return vec![Output::Html];
    }
    let character = |key: &str, default| {
        config[key]
            .as_str()
            .and_then(|text| text.bytes().next())
            .unwrap_or(default)
    };
    let path = match config["filePath"].as_str() {
        Some(path) => shop.root().join(path.trim_start_matches('/')),
        None => shop.dir(Dir::Log).join("profiler.csv"),
    };
    let (delimiter, quote) = (character("delimiter", b','), character("enclosure", b'"'));
    vec![Output::Csv {
        written_before: modified(&path),
        path,
        delimiter,
        quote,
    }]
}

fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).ok()?.modified().ok()
}
