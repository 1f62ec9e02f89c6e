//! What the journal's purges do to one page.

use std::cell::LazyCell;
use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::super::clock::{Micros, SECOND};
use super::journal::{Position, Snapshot};
use super::pattern::Expression;
use super::record::{Kind, Record, Source, lines};

/// A page that was rendered between the pause and this long after a purge of its tags is refreshed
/// once more, in case the commit took even longer than the pause.
const SLOWEST_COMMIT: Micros = 60 * SECOND;

static EXPRESSIONS: LazyLock<quick_cache::sync::Cache<String, Option<Arc<Expression>>>> =
    LazyLock::new(|| quick_cache::sync::Cache::new(128));

/// What a purge can name a page by.
#[derive(Serialize, Deserialize)]
pub(in super::super) struct Labels {
    /// With commas between them.
    pub(in super::super) tags: String,
    pub(in super::super) host: String,
    pub(in super::super) path_and_query: String,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(in super::super) struct Validity {
    /// How far the journal has been taken into account.
    read_to: Position,
    pub(in super::super) is_purged: bool,
    pub(in super::super) expires: Micros,
}

impl Validity {
    /// For a render that `began` just after `journal` was taken.
    ///
    /// Magento purges before it commits, so a purge also covers renders that begin within `pause`.
    pub(in super::super) fn new(
        labels: &Labels,
        journal: &Snapshot,
        began: Micros,
        lifetime: Micros,
        pause: Micros,
    ) -> Self {
        let text = journal.read_all();
        let mut validity = Self {
            read_to: journal.end,
            is_purged: text.is_err(),
            expires: began.saturating_add(lifetime),
        };
        let text = text.unwrap_or_default();
        let records = lines(&text).rev().filter_map(Record::parse);
        let recent = records.take_while(|record| began.abs_diff(record.time) < SLOWEST_COMMIT);
        let names_page = labels.matcher();
        for record in recent.filter(|record| record.may_precede_commit() && names_page(record)) {
            if began.saturating_sub(record.time) < pause {
                validity.apply(&record);
            } else if record.kind != Kind::All {
                validity.expires = validity.expires.min(record.time + SLOWEST_COMMIT);
            }
        }
        validity
    }

    /// Takes newer purges into account, and returns the result.
    pub(in super::super) fn catch_up(&mut self, labels: &Labels, journal: &Snapshot) -> Self {
        if self.read_to.journal != journal.end.journal {
            // Not noted, as the snapshot may be the one that is out of date.
            return Self {
                is_purged: true,
                ..*self
            };
        }
        if !self.is_purged && self.read_to.offset < journal.end.offset {
            self.read(labels, journal);
        }
        *self
    }

    /// Whether the journal has lost lines that were there when the page was rendered.
    pub(in super::super) fn is_ahead_of(&self, journal: &Snapshot) -> bool {
        self.read_to.offset > journal.end.offset && journal.is_current()
    }

    fn read(&mut self, labels: &Labels, journal: &Snapshot) {
        let text = journal.read_from(self.read_to.offset);
        self.is_purged = text.is_err();
        self.read_to = journal.end;
        let names_page = labels.matcher();
        for line in lines(&text.unwrap_or_default()) {
            match Record::parse(line) {
                Some(record) if names_page(&record) => self.apply(&record),
                Some(_) => {}
                None => self.is_purged = true,
            }
            if self.is_purged {
                break;
            }
        }
    }

    fn apply(&mut self, record: &Record) {
        match record.kind {
            Kind::SoftTags => self.expires = self.expires.min(record.time),
            _ => self.is_purged = true,
        }
    }
}

impl Labels {
    fn matcher(&self) -> impl Fn(&Record) -> bool {
        let tags = LazyCell::new(|| FxHashSet::from_iter(self.tags.split(',').map(str::trim)));
        move |record| match record.kind {
            Kind::All => true,
            Kind::Url => {
                let path = record.text.strip_prefix(&self.host).unwrap_or(record.text);
                path == self.path_and_query
            }
            // Nothing says what a page without tags shows, so any of the shop's changes may be in it.
            _ if self.tags.is_empty() => record.source != Source::Command,
            Kind::Tags | Kind::SoftTags => record.text.split(',').any(|tag| tags.contains(tag)),
            Kind::Expression => compiled(record.text).is_none_or(|it| it.matches(&self.tags)),
        }
    }
}

fn compiled(text: &str) -> Option<Arc<Expression>> {
    EXPRESSIONS.get(text).unwrap_or_else(|| {
        let expression = Expression::compile(text).map(Arc::new);
        EXPRESSIONS.insert(text.into(), expression.clone());
        expression
    })
}
