//! The flags of `bin/magento setup:static-content:deploy`, and a few of our own.

use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::Args;

use crate::assets::deploy::{self, Filter, Kind, Selection, Strategy};
use crate::cli::console_flags::ConsoleFlags;
use crate::error::{Error, Result};

/// As in Symfony's console, a flag can be repeated, the last value wins, and a value can be empty or
/// left out. Deploy tools rely on that when they join their own flags with the user's.
#[derive(Args)]
#[command(args_override_self = true, version, about = None, long_about = None)]
pub(in crate::cli) struct Options {
    /// Such as en_US [default: the locales in use]
    #[arg(value_name = "LOCALE")]
    locales: Vec<String>,
    /// Deploy into this folder in place of pub/static
    #[arg(long, value_name = "DIR")]
    pub(super) out: Option<PathBuf>,
    /// Deploy although the shop is not in production mode
    #[arg(short, long)]
    pub(super) force: bool,
    /// quick and standard give the same files; compact is left to Magento [default: quick]
    #[arg(short, long, num_args = 0..=1, value_parser = strategy)]
    strategy: Option<Strategy>,
    /// How many threads to use [default: one for each core]
    #[arg(short, long, value_name = "N", num_args = 0..=1)]
    jobs: Option<String>,
    /// Give up when one package takes this long [default: 900]
    #[arg(long, value_name = "SECONDS", num_args = 0..=1)]
    max_execution_time: Option<String>,
    /// The version in the files' URLs [default: the current time]
    #[arg(long, value_name = "VERSION", num_args = 0..=1, value_parser = content_version)]
    content_version: Option<String>,
    /// Only give the deployed files a new version
    #[arg(long)]
    pub(super) refresh_content_version_only: bool,
    /// Take settings and translations only from files
    #[arg(long)]
    no_database: bool,
    /// Print nothing but warnings and errors
    #[arg(short, long, alias = "silent")]
    pub(super) quiet: bool,
    #[command(flatten)]
    only: Only,
    #[command(flatten)]
    without: Without,
    #[command(flatten)]
    _without_effect: WithoutEffect,
}

#[derive(Args)]
#[command(next_help_heading = "Choosing packages (each can be repeated)")]
struct Only {
    /// Only this area, such as frontend
    #[arg(short, long, value_name = "AREA", num_args = 0..=1)]
    area: Vec<String>,
    /// Not this area
    #[arg(long, value_name = "AREA", num_args = 0..=1)]
    exclude_area: Vec<String>,
    /// Only this theme, such as Magento/luma, and its ancestors
    #[arg(short, long, value_name = "THEME", num_args = 0..=1)]
    theme: Vec<String>,
    /// Not this theme, unless another inherits from it
    #[arg(long, value_name = "THEME", num_args = 0..=1)]
    exclude_theme: Vec<String>,
    /// Only this locale
    #[arg(short, long, value_name = "LOCALE", num_args = 0..=1)]
    language: Vec<String>,
    /// Not this locale
    #[arg(long, value_name = "LOCALE", num_args = 0..=1)]
    exclude_language: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Leaving out")]
struct Without {
    /// The ancestors of the chosen themes
    #[arg(long)]
    no_parent: bool,
    /// Scripts, their bundles and their translations
    #[arg(long)]
    no_javascript: bool,
    /// The bundles of scripts
    #[arg(long)]
    no_js_bundle: bool,
    /// Stylesheets
    #[arg(long)]
    no_css: bool,
    /// Images
    #[arg(long)]
    no_images: bool,
    /// Fonts
    #[arg(long)]
    no_fonts: bool,
    /// HTML files
    #[arg(long)]
    no_html: bool,
    /// Files such as .md, .csv, .json and .txt
    #[arg(long)]
    no_misc: bool,
    /// The minified .phtml templates
    #[arg(long)]
    no_html_minify: bool,
}

/// Found in deploy scripts. The first two do nothing in Magento either; the rest are Symfony's.
#[derive(Args)]
struct WithoutEffect {
    #[arg(long, hide = true)]
    no_less: bool,
    #[arg(long, hide = true)]
    symlink_locale: bool,
    #[command(flatten)]
    console: ConsoleFlags,
}

fn strategy(name: &str) -> Result<Strategy, &'static str> {
    match name {
        "" | "quick" => Ok(Strategy::Quick),
        "standard" => Ok(Strategy::Standard),
        "compact" => Ok(Strategy::Compact),
        _ => Err("the strategies are quick, standard and compact"),
    }
}

/// Magento takes any text for a number, so this is no error.
fn number<T: FromStr>(flag: &str, text: Option<&str>) -> Option<T> {
    let text = text.map(str::trim).filter(|text| !text.is_empty())?;
    let number = text.parse().ok();
    if number.is_none() {
        log::warn!("ignoring --{flag}: {text:?} is not a number that it can have");
    }
    number
}

fn content_version(version: &str) -> Result<String, &'static str> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_.".contains(c);
    match version.chars().all(is_allowed) {
        true => Ok(version.into()),
        false => Err("a version has only letters, digits, dots and underscores"),
    }
}

/// The values that mean something: none is empty, and the first is not the flag's default.
fn given(values: &[String], default: &str) -> Vec<String> {
    let values: Vec<_> = values.iter().filter(|value| !value.is_empty()).collect();
    let is_default = values.first().is_some_and(|value| *value == default);
    values
        .into_iter()
        .filter(|_| !is_default)
        .cloned()
        .collect()
}

fn filter(flag: &str, only: &[String], all_but: &[String]) -> Result<Filter> {
    let (only, all_but) = (given(only, "all"), given(all_but, "none"));
    match (only.is_empty(), all_but.is_empty()) {
        (false, false) => Err(Error::new(format!(
            "--{flag} and --exclude-{flag} cannot be used together"
        ))),
        (false, true) => Ok(Filter::Only(only)),
        (true, _) => Ok(Filter::AllBut(all_but)),
    }
}

impl Options {
    fn locales(&self) -> Result<Filter> {
        let excluded = &self.only.exclude_language;
        let mut flagged = given(&self.only.language, "all");
        if flagged.is_empty() || self.locales.iter().any(|locale| !locale.is_empty()) {
            return filter("language", &self.locales, excluded);
        }
        // Magento objects to both only where the locales are given without their flag.
        flagged.retain(|locale| !excluded.contains(locale));
        Ok(Filter::Only(flagged))
    }

    pub(super) fn for_deploy(&self) -> Result<deploy::Options> {
        let (only, without) = (&self.only, &self.without);
        let kinds = [
            (without.no_javascript, Kind::JavaScript),
            (without.no_css, Kind::Css),
            (without.no_html, Kind::Html),
            (without.no_images, Kind::Images),
            (without.no_fonts, Kind::Fonts),
            (without.no_misc, Kind::Misc),
        ];
        Ok(deploy::Options {
            selection: Selection {
                areas: filter("area", &only.area, &only.exclude_area)?,
                themes: filter("theme", &only.theme, &only.exclude_theme)?,
                locales: self.locales()?,
                parents: !without.no_parent,
            },
            out: self.out.as_ref().map(std::path::absolute).transpose()?,
            strategy: self.strategy.unwrap_or_default(),
            skipped: kinds
                .into_iter()
                .filter_map(|(skip, kind)| skip.then_some(kind))
                .collect(),
            bundles: !without.no_js_bundle,
            templates: !without.no_html_minify,
            use_database: !self.no_database,
            version: self
                .content_version
                .clone()
                .filter(|version| !version.is_empty()),
            time_limit: number("max-execution-time", self.max_execution_time.as_deref())
                .map_or(deploy::Options::default().time_limit, Duration::from_secs),
            jobs: number("jobs", self.jobs.as_deref()).unwrap_or(0),
        })
    }
}
