//! Error reports under `var/report`, in Magento's format.

use std::fmt;
use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::error_config::MAX_NESTING;
use super::{Dir, Shop};
use crate::error::{Context, Error, Result};
use crate::files::{Watch, atomic, text};
use crate::php::Value;

/// Of the reports that Portico wrote, at least this many and at most twice as many are kept.
/// Messages can quote a visitor, so without a limit there would be no end of different ones.
const KEPT: u64 = 5000;
const ID_LENGTH: usize = 64;

/// 64 hex digits, and so safe in a path and in a page.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ReportId(String);

impl FromStr for ReportId {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.len() == ID_LENGTH && text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            true => Ok(Self(text.to_ascii_lowercase())),
            false => Err(Error::new(format!(
                "{text:?} is no report ID, which has 64 hex digits"
            ))),
        }
    }
}

impl fmt::Display for ReportId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Report {
    #[serde(rename = "0")]
    pub(crate) message: String,
    #[serde(rename = "1")]
    pub(crate) trace: String,
    pub(crate) url: String,
    script_name: String,
    report_id: String,
}

impl Report {
    pub(crate) fn new(error: &Error, url: &[u8], script_name: &[u8]) -> Self {
        let (message, trace) = (error.to_string(), error.trace());
        Self {
            report_id: hex::encode(Sha256::digest(format!("{message}{trace}"))),
            message,
            trace,
            url: String::from_utf8_lossy(url).into(),
            script_name: String::from_utf8_lossy(script_name).into(),
        }
    }

    /// The same for the same error, at whichever URL.
    pub(crate) fn id(&self) -> ReportId {
        ReportId(self.report_id.clone())
    }
}

impl Shop {
    /// Saves a report unless it is there already. `nesting` overrides the level in `local.xml`.
    pub(crate) fn save_report(&self, report: &Report, nesting: Option<&str>) -> Result<()> {
        let nesting = nesting
            .map(String::from)
            .or_else(|| self.error_config(&mut Watch::default()).nesting);
        let nesting = nesting.map_or(0, |text| {
            Value::from(&*text).to_int().clamp(0, MAX_NESTING as i64)
        });
        let path = self.report_path(&report.id(), nesting as usize);
        if path.exists() {
            return Ok(());
        }
        atomic::write(&path, (serde_json::to_string(report)? + "\n").as_bytes())?;
        self.count_report(&report.id())
            .context(|| "cannot remove old reports")
    }

    /// A report of ours or of Magento's, at whichever level it is nested.
    pub(crate) fn report(&self, id: &ReportId) -> Result<Option<Report>> {
        let Some(path) = self.find_report(id) else {
            return Ok(None);
        };
        let parse = |json: String| {
            serde_json::from_str(&json).context(|| format!("{} is no report", path.display()))
        };
        text::read(&path)?.map(parse).transpose()
    }

    /// Every report and when it was saved, newest first.
    pub(crate) fn reports(&self) -> Vec<(SystemTime, ReportId)> {
        let entries = walkdir::WalkDir::new(self.dir(Dir::Var).join("report"))
            .into_iter()
            .flatten();
        let mut reports: Vec<_> = entries
            .filter_map(|entry| {
                Some((
                    fs::metadata(entry.path()).ok()?.modified().ok()?,
                    entry.file_name().to_str()?.parse().ok()?,
                ))
            })
            .collect();
        reports.sort_by_key(|(saved, _)| std::cmp::Reverse(*saved));
        reports
    }

    fn find_report(&self, id: &ReportId) -> Option<PathBuf> {
        (0..=MAX_NESTING)
            .map(|nesting| self.report_path(id, nesting))
            .find(|path| path.is_file())
    }

    fn report_path(&self, ReportId(id): &ReportId, nesting: usize) -> PathBuf {
        let mut path = self.dir(Dir::Var).join("report");
        path.extend((0..nesting).map(|level| &id[level * 2..][..2]));
        path.join(id)
    }

    /// Lists the ID. A full list takes the place of the one before it, whose reports are removed.
    fn count_report(&self, id: &ReportId) -> Result<()> {
        let folder = self.own_folder("reports");
        let (newer, older) = (folder.join("newer"), folder.join("older"));
        fs::create_dir_all(&folder)?;
        let mut list = File::options().append(true).create(true).open(&newer)?;
        list.write_all(format!("{id}\n").as_bytes())?;
        // Only one writer at a time ever holds this list's lock, and only the first finds it in place.
        if list.metadata()?.len() < KEPT * (ID_LENGTH as u64 + 1) || list.try_lock().is_err() {
            return Ok(());
        }
        let expired = text::read(&older)?.unwrap_or_default();
        if fs::metadata(&newer)?.len() >= list.metadata()?.len() {
            fs::rename(&newer, &older)?;
            for path in expired
                .lines()
                .filter_map(|line| self.find_report(&line.parse().ok()?))
            {
                fs::remove_file(path)?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shop::fixture::Fixture;

    #[test]
    fn endless_different_errors_push_out_our_oldest_reports_and_none_of_magentos() {
        let fixture = Fixture::new("");
        let (shop, magentos) = (fixture.shop(), "a".repeat(ID_LENGTH));
        fixture.file(
            &format!("var/report/aa/{magentos}"),
            r#"{"0":"from PHP","1":"trace"}"#,
        );
        let report = |number: u64| Report::new(&Error::new(number), b"/", b"/index.php");
        for number in 0..=2 * KEPT {
            shop.save_report(&report(number), Some("0")).unwrap();
        }
        assert_eq!(shop.reports().len() as u64, KEPT + 2);
        assert!(shop.report(&report(KEPT - 1).id()).unwrap().is_none());
        assert!(shop.report(&report(KEPT).id()).unwrap().is_some());
        assert_eq!(
            shop.report(&magentos.parse().unwrap())
                .unwrap()
                .unwrap()
                .message,
            "from PHP"
        );
    }
}
