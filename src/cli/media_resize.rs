//! `portico media resize`, which stands in for `bin/magento catalog:images:resize`.

use std::time::Instant;

use clap::{Args, Subcommand};
use indicatif::{ProgressBar, ProgressStyle};

use super::output;
use crate::catalog::Batch;
use crate::error::{Error, ErrorKind, Result};
use crate::shop::Shop;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Make every missing size of every product image
    Resize(Options),
}

#[derive(Args)]
pub(super) struct Options {
    /// Leave out images that are hidden from the product page
    #[arg(long, alias = "skip_hidden_images")]
    skip_hidden_images: bool,
    /// How many images to work on at once [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Magento's flag, known only so that it can be refused with a reason.
    #[arg(short = 'a', long = "async", hide = true)]
    queued: bool,
}

pub(super) fn run(shop: &Shop, Command::Resize(options): Command) -> Result<()> {
    if options.queued {
        return Err(Error::new(
            "--async is not supported: it feeds Magento's message queue. Run this without it",
        ));
    }
    resize(shop, &options).map_err(|error| match error.kind() {
        ErrorKind::Unsure => error.context("use `bin/magento catalog:images:resize` on this shop"),
        _ => error,
    })
}

fn resize(shop: &Shop, options: &Options) -> Result<()> {
    let started = Instant::now();
    let batch = Batch::plan(shop, options.skip_hidden_images)?;
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} images, {eta} left")?;
    let bar = ProgressBar::new(batch.originals() as u64).with_style(style);
    let threads = rayon::ThreadPoolBuilder::new().num_threads(options.jobs.unwrap_or(0).into());
    let summary = threads.build()?.install(|| batch.run(|| bar.inc(1)));
    bar.finish_and_clear();
    let summary = summary?;
    output::print(&format!(
        "Images: {}, in {} sizes. Up to date: {}. Files made: {}, in {:.1} s.\n",
        batch.originals(),
        batch.sizes(),
        summary.up_to_date,
        summary.files_made,
        started.elapsed().as_secs_f64(),
    ))?;
    for failure in &summary.failures {
        eprintln!("{}", output::harmless(&failure.to_string()));
    }
    match summary.failures.len() {
        0 => Ok(()),
        failed => Err(Error::new(format!(
            "{failed} of {} images failed; mend them and run this again",
            batch.originals()
        ))),
    }
}
