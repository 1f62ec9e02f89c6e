//! The results, as a Markdown table that grows row by row.

use std::fmt;
use std::fs;

#[derive(Clone, Copy)]
pub enum Value {
    Seconds(f64),
    PerSecond(f64),
    Megabytes(f64),
    Count(u64),
}

#[derive(Clone, Copy)]
pub enum Target {
    /// At least this many times as good as the peer.
    Times(f64),
    AtMost(Value),
    AtLeast(Value),
}

#[must_use]
pub struct Row<'a> {
    figure: &'a str,
    ours: Value,
    peer: Option<(&'a str, Value)>,
    target: Option<Target>,
}

pub fn print_heading(shop: &str) {
    let read = |path| fs::read_to_string(path).unwrap_or_default();
    let processors = read("/proc/cpuinfo");
    let model = processors
        .lines()
        .find(|line| line.starts_with("model name"));
    let model = model
        .and_then(|line| line.split(": ").nth(1))
        .unwrap_or("an unknown processor");
    let cores = std::thread::available_parallelism().unwrap();
    let load = read("/proc/loadavg");
    let load = load.split(' ').next().unwrap_or_default();
    println!("\n{shop}, on {cores} cores of {model}, at a load of {load}.\n");
    println!(
        "| figure | Portico | peer | its result | ratio | target |\n|---|--:|---|--:|--:|---|"
    );
}

pub fn row(figure: &str, ours: Value) -> Row<'_> {
    Row {
        figure,
        ours,
        peer: None,
        target: None,
    }
}

impl<'a> Row<'a> {
    pub fn beside(self, name: &'a str, value: impl Into<Option<Value>>) -> Self {
        let peer = value.into().map(|value| (name, value));
        Self { peer, ..self }
    }

    pub fn target(self, target: Target) -> Self {
        let target = Some(target);
        Self { target, ..self }
    }

    pub fn print(self) {
        // How many times as good as the peer we are.
        let ratio = self.peer.map(|(_, theirs)| match self.ours {
            Value::PerSecond(ours) => ours / theirs.number(),
            ours => theirs.number() / ours.number(),
        });
        let verdict = match (self.target, ratio) {
            (Some(Target::Times(times)), Some(ratio)) => {
                Some((format!("{}×", rounded(times)), ratio >= times))
            }
            (Some(Target::AtMost(most)), _) => {
                Some((format!("≤ {most}"), self.ours.number() <= most.number()))
            }
            (Some(Target::AtLeast(least)), _) => {
                Some((format!("≥ {least}"), self.ours.number() >= least.number()))
            }
            _ => None,
        };
        let cells = [
            self.peer.map(|(name, _)| name.to_owned()),
            self.peer.map(|(_, theirs)| theirs.to_string()),
            ratio.map(|ratio| format!("{}×", rounded(ratio))),
            verdict.map(|(target, met)| {
                format!("{target}, {}", if met { "met" } else { "**missed**" })
            }),
        ];
        println!(
            "| {} | {} | {} |",
            self.figure,
            self.ours,
            cells.map(Option::unwrap_or_default).join(" | ")
        );
    }
}

impl Value {
    pub fn number(self) -> f64 {
        match self {
            Self::Seconds(number) | Self::PerSecond(number) | Self::Megabytes(number) => number,
            Self::Count(count) => count as f64,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Seconds(seconds @ 1.0..) => write!(out, "{} s", rounded(seconds)),
            Self::Seconds(seconds) => write!(out, "{} ms", rounded(seconds * 1e3)),
            Self::PerSecond(rate) => write!(out, "{}/s", rounded(rate)),
            Self::Megabytes(size) => write!(out, "{} MB", rounded(size)),
            Self::Count(count) => write!(out, "{count}"),
        }
    }
}

/// To as many decimals as a measurement can vouch for.
fn rounded(number: f64) -> f64 {
    let scale = match number.abs() {
        ..2.0 => 100.0,
        ..100.0 => 10.0,
        _ => 1.0,
    };
    (number * scale).round() / scale
}
