//! One thing that was asked of both sides, and how their answers compare.

use std::fmt::Display;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::error::{Error, ErrorKind, Result};
use crate::shop::Part;

/// How many bytes are shown on either side of the first difference.
const CONTEXT: usize = 24;
/// In the reason for a skip that says nothing about the shop's PHP.
pub(super) const LEFT_TO_PHP: &str = "left to PHP";
/// The name of the trial of the list of sizes.
pub(super) const IMAGE_SIZES: &str = "the list of sizes";

#[derive(Serialize)]
pub(crate) struct Trial {
    pub(crate) kind: Kind,
    pub(crate) name: String,
    pub(crate) outcome: Outcome,
    pub(crate) detail: Option<String>,
    #[serde(flatten)]
    pub(crate) times: Option<Times>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Page,
    Stylesheet,
    Script,
    /// Any other static file.
    File,
    Image,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Outcome {
    Same,
    /// Other bytes, as two image encoders give, for the same picture.
    Alike,
    Differs,
    Skipped,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct Times {
    pub(crate) php_ms: f64,
    pub(crate) portico_ms: f64,
    pub(crate) speed_up: f64,
}

/// What one side answered, and how long it took.
pub(super) struct Timed<T> {
    pub(super) answer: T,
    time: Duration,
}

pub(super) fn timed<T>(ask: impl FnOnce() -> Result<T>) -> Result<Timed<T>> {
    let started = Instant::now();
    let answer = ask()?;
    let time = started.elapsed();
    Ok(Timed { answer, time })
}

impl Kind {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Page => "page",
            Self::Stylesheet => "stylesheet",
            Self::Script => "script",
            Self::File => "file",
            Self::Image => "image",
        }
    }

    /// What must be native for it to be compared at all.
    pub(super) fn part(self) -> Part {
        match self {
            Self::Page => Part::Pages,
            Self::Stylesheet => Part::Stylesheets,
            Self::Script | Self::File => Part::StaticFiles,
            Self::Image => Part::Resizing,
        }
    }
}

impl Trial {
    pub(super) fn new(kind: Kind, name: &str) -> Self {
        Self {
            kind,
            name: name.into(),
            outcome: Outcome::Same,
            detail: None,
            times: None,
        }
    }

    pub(super) fn skipped(kind: Kind, name: &str, reason: impl Display) -> Self {
        Self::new(kind, name).ended(Outcome::Skipped, reason)
    }

    pub(super) fn ended(self, outcome: Outcome, detail: impl Display) -> Self {
        let detail = Some(detail.to_string());
        Self {
            outcome,
            detail,
            ..self
        }
    }

    /// Portico failed where PHP did not. That is no difference if it would have asked PHP.
    pub(super) fn failed(self, error: &Error) -> Self {
        match error.kind() {
            ErrorKind::Unsure => self.ended(Outcome::Skipped, format!("{LEFT_TO_PHP}: {error}")),
            _ => self.ended(Outcome::Differs, format!("Portico fails: {error}")),
        }
    }

    pub(super) fn with_times<T>(self, ours: &Timed<T>, theirs: &Timed<T>) -> Self {
        let [portico_ms, php_ms] =
            [ours, theirs].map(|side| side.time.as_micros().max(1) as f64 / 1e3);
        let speed_up = (php_ms / portico_ms * 10.0).round() / 10.0;
        let times = Some(Times {
            php_ms,
            portico_ms,
            speed_up,
        });
        Self { times, ..self }
    }

    /// Stays as it is if the bytes are equal, and else says where they part.
    pub(super) fn by_bytes(self, ours: &[u8], theirs: &[u8]) -> Self {
        if ours == theirs {
            return self;
        }
        let offset = ours.iter().zip(theirs).take_while(|(a, b)| a == b).count();
        let [ours, theirs] = [ours, theirs].map(|bytes| {
            let around = &bytes[offset.saturating_sub(CONTEXT)..bytes.len().min(offset + CONTEXT)];
            String::from_utf8_lossy(around).into_owned()
        });
        self.ended(
            Outcome::Differs,
            format!("at byte {offset}, Portico has {ours:?} and PHP {theirs:?}"),
        )
    }
}
