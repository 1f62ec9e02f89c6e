//! `portico static deploy`.

mod flags;

use std::time::{Duration, Instant};

use clap::Subcommand;
use indicatif::{ProgressBar, ProgressStyle};

use super::{output, owner};
use crate::assets::deploy::{self, Summary};
use crate::error::{Error, Result};
use crate::shop::{Dir, Mode, Shop};
use flags::Options;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Publish the static files of every theme, as setup:static-content:deploy does
    Deploy(Options),
}

pub(super) fn run(shop: &Shop, Command::Deploy(options): Command) -> Result<()> {
    let (started, deploy) = (Instant::now(), options.for_deploy()?);
    let written = [deploy.out(shop), shop.dir(Dir::ViewPreprocessed)];
    owner::expect_writable(&written, usize::MAX)?;
    // Where only PHP can read the config, only Magento knows the mode.
    let mode = match std::env::var("MAGE_MODE") {
        Ok(name) if !name.is_empty() => Ok(Mode::named(&name)?),
        _ if shop.config().is_err() => shop.mode(),
        _ => Ok(shop.mode()?),
    };
    if let Ok(mode) = mode
        && mode != Mode::Production
        && !options.force
        && options.out.is_none()
    {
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
    mode: Result<Mode>,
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
        .num_threads(deploy.jobs.into())
        .build()?;
    let outcome = threads.install(|| deploy::run(shop, mode, deploy, &progress));
    progress.finish_and_clear();
    outcome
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
