//! `portico static deploy`, which takes the flags of `bin/magento setup:static-content:deploy`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{ArgAction, Args, Subcommand};
use indicatif::{ProgressBar, ProgressStyle};

use super::output;
use crate::assets::deploy::{self, Filter, Kind, Selection, Summary};
use crate::error::{Error, ErrorKind, Result};
use crate::shop::{Mode, Shop};

#[derive(Subcommand)]
pub(super) enum Command {
    /// Publish the static files of every theme, as setup:static-content:deploy does
    Deploy(Options),
}

#[derive(Args)]
pub(super) struct Options {
    /// Such as en_US [default: the locales in use]
    #[arg(value_name = "LOCALE")]
    locales: Vec<String>,
    /// Deploy into this folder in place of pub/static
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Deploy although the shop is not in production mode
    #[arg(short, long)]
    force: bool,
    /// quick or standard, which give the same files
    #[arg(short, long, default_value = "quick", value_parser = strategy)]
    strategy: String,
    /// How many threads to use; 0 is one for each core
    #[arg(short, long, value_name = "N", default_value_t = 0)]
    jobs: u16,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", default_value_t = 900)]
    max_execution_time: u64,
    /// The version in the files' URLs [default: the current time]
    #[arg(long, value_name = "VERSION", value_parser = content_version)]
    content_version: Option<String>,
    /// Only give the deployed files a new version
    #[arg(long)]
    refresh_content_version_only: bool,
    /// Take settings and translations only from files
    #[arg(long)]
    no_database: bool,
    /// Print nothing but warnings and errors
    #[arg(short, long)]
    quiet: bool,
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
    #[arg(short, long, value_name = "AREA")]
    area: Vec<String>,
    /// Not this area
    #[arg(long, value_name = "AREA")]
    exclude_area: Vec<String>,
    /// Only this theme, such as Magento/luma, and its ancestors
    #[arg(short, long, value_name = "THEME")]
    theme: Vec<String>,
    /// Not this theme, unless another inherits from it
    #[arg(long, value_name = "THEME")]
    exclude_theme: Vec<String>,
    /// Only this locale
    #[arg(short, long, value_name = "LOCALE")]
    language: Vec<String>,
    /// Not this locale
    #[arg(long, value_name = "LOCALE")]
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
    #[arg(short, long, hide = true)]
    no_interaction: bool,
    #[arg(long, alias = "no-ansi", hide = true)]
    ansi: bool,
    #[arg(short, long, hide = true, action = ArgAction::Count)]
    verbose: u8,
}

fn strategy(name: &str) -> Result<String, &'static str> {
    match name {
        "quick" | "standard" => Ok(name.into()),
        _ => Err("Portico has only the strategies quick and standard"),
    }
}

fn content_version(version: &str) -> Result<String, &'static str> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_.".contains(c);
    match version.chars().all(is_allowed) {
        true => Ok(version.into()),
        false => Err("a version has only letters, digits, dots and underscores"),
    }
}

/// `all` and `none` are what Magento's flags default to.
fn filter(flag: &str, only: &[String], all_but: &[String]) -> Result<Filter> {
    let is_given = |names: &[String], default| names.first().is_some_and(|name| name != default);
    match (is_given(only, "all"), is_given(all_but, "none")) {
        (true, true) => Err(Error::new(format!(
            "--{flag} and --exclude-{flag} cannot be used together"
        ))),
        (true, false) => Ok(Filter::Only(only.into())),
        (false, _) => Ok(Filter::AllBut(all_but.into())),
    }
}

impl Options {
    fn for_deploy(&self) -> Result<deploy::Options> {
        let (only, without) = (&self.only, &self.without);
        let locales = if self.locales.is_empty() {
            &only.language
        } else {
            &self.locales
        };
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
                locales: filter("language", locales, &only.exclude_language)?,
                parents: !without.no_parent,
            },
            out: self.out.as_ref().map(std::path::absolute).transpose()?,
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
            time_limit: Duration::from_secs(self.max_execution_time),
        })
    }
}

pub(super) fn run(shop: &Shop, Command::Deploy(options): Command) -> Result<()> {
    let (started, deploy) = (Instant::now(), options.for_deploy()?);
    let mode = match std::env::var("MAGE_MODE") {
        Ok(name) if !name.is_empty() => Mode::named(&name)?,
        _ => shop.mode()?,
    };
    if mode != Mode::Production && !options.force && options.out.is_none() {
        return Err(Error::new(format!(
            "in {mode} mode static files are made when they are asked for; \
             to deploy them all the same, pass -f"
        )));
    }
    let report = match options.refresh_content_version_only {
        true => format!(
            "New content version: {}\n",
            deploy::write_version(shop, &deploy)?
        ),
        false => report(
            &deploy_all(shop, mode, &options, &deploy)?,
            started.elapsed(),
        ),
    };
    output::print(if options.quiet { "" } else { &report })
}

fn deploy_all(
    shop: &Shop,
    mode: Mode,
    options: &Options,
    deploy: &deploy::Options,
) -> Result<Vec<Summary>> {
    // It draws itself only on a terminal.
    let progress = if options.quiet {
        ProgressBar::hidden()
    } else {
        ProgressBar::new(0)
    };
    progress.set_style(ProgressStyle::with_template(
        "{wide_bar} {pos}/{len} files",
    )?);
    let threads = rayon::ThreadPoolBuilder::new()
        .num_threads(options.jobs.into())
        .build()?;
    let outcome = threads.install(|| deploy::run(shop, mode, deploy, &progress));
    progress.finish_and_clear();
    outcome.map_err(|error| match error.kind() {
        ErrorKind::Unsure => error
            .context("Portico cannot be sure to match Magento here, so deploy with bin/magento"),
        _ => error,
    })
}

fn report(folders: &[Summary], time: Duration) -> String {
    let width = folders
        .iter()
        .map(|folder| folder.name.len())
        .max()
        .unwrap_or(0);
    let line = |Summary {
                    name,
                    files,
                    written,
                    removed,
                }: &Summary| {
        format!("{name:width$} {files:6} files {written:6} written {removed:6} removed\n")
    };
    let lines: String = folders.iter().map(line).collect();
    format!("{lines}Deployed in {:.2} s.\n", time.as_secs_f64())
}
