//! `portico media resize`, which stands in for `bin/magento catalog:images:resize`.

use std::time::Instant;

use clap::{Args, Subcommand};
use indicatif::{ProgressBar, ProgressStyle};

use super::console_flags::ConsoleFlags;
use super::{output, owner};
use crate::catalog::{self, Batch, Summary};
use crate::error::{Context, Error, ErrorKind, Result};
use crate::shop::{Dir, Shop};

const MAX_JOBS: usize = 1024;
/// A watermark in doubt gives every image to Magento, all for one reason.
const REASONS_SHOWN: usize = 20;

#[derive(Subcommand)]
pub(super) enum Command {
    /// Make every missing size of every product image
    Resize(Options),
}

#[derive(Args)]
// Deploy tools join their flags with the user's, so a flag may come twice. The last one wins.
#[command(args_override_self = true)]
pub(super) struct Options {
    /// Leave out images that are hidden from the product page
    #[arg(long, alias = "skip_hidden_images")]
    skip_hidden_images: bool,
    /// How many images to work on at once [default: one for each core]
    #[arg(short, long, value_name = "N", num_args = 0..=1, value_parser = jobs)]
    jobs: Option<usize>,
    /// Have Magento put the images in its message queue
    #[arg(short = 'a', long = "async")]
    queued: bool,
    /// Print nothing but errors
    #[arg(short, long, alias = "silent")]
    quiet: bool,
    #[command(flatten)]
    _without_effect: ConsoleFlags,
}

/// 0 is one for each core.
fn jobs(text: &str) -> Result<usize, String> {
    let number = if text.is_empty() { Ok(0) } else { text.parse() };
    let allowed = number.ok().filter(|number| *number <= MAX_JOBS);
    allowed.ok_or_else(|| format!("it must be a number up to {MAX_JOBS}"))
}

impl Options {
    fn say(&self, text: &str) -> Result<()> {
        match self.quiet {
            true => Ok(()),
            false => output::print(&output::harmless(text)),
        }
    }
}

pub(super) fn run(shop: &Shop, Command::Resize(options): Command) -> Result<()> {
    let resized = shop.dir(Dir::Media).join("catalog/product/cache");
    // Its folders are `HASH/a/b`. The files in those may be millions, and are not listed.
    owner::expect_writable(&[&resized], 3)?;
    let resized = match options.queued {
        true => Err(Error::unsure("--async feeds Magento's message queue")),
        false => resize(shop, &options),
    };
    match resized {
        Err(why) if why.kind() == ErrorKind::Unsure => hand_over(shop, &options, &why),
        result => result,
    }
}

fn hand_over(shop: &Shop, options: &Options, why: &Error) -> Result<()> {
    options.say(&format!("Left to Magento: all images, because {why}\n"))?;
    let said = catalog::resize_command(shop, options.skip_hidden_images, options.queued);
    options.say(&said.context(|| format!("only Magento can resize these images ({why})"))?)
}

fn resize(shop: &Shop, options: &Options) -> Result<()> {
    let started = Instant::now();
    let batch = Batch::plan(shop, options.skip_hidden_images)?;
    if let Some(why) = &batch.doubt_of_sizes {
        options.say(&format!(
            "Left to Magento: the list of sizes, because {why}\n"
        ))?;
    }
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} images, {eta} left")?;
    let bar = match options.quiet {
        true => ProgressBar::hidden(),
        false => ProgressBar::new(batch.originals() as u64).with_style(style),
    };
    let threads = rayon::ThreadPoolBuilder::new().num_threads(options.jobs.unwrap_or(0));
    let summary = threads.build()?.install(|| batch.run(|| bar.inc(1)));
    bar.finish_and_clear();
    let summary = summary?;
    options.say(&handed_over(&summary))?;
    options.say(&format!(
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

fn handed_over(summary: &Summary) -> String {
    let reasons = summary.handed_over.iter().take(REASONS_SHOWN);
    let mut text: String = reasons
        .map(|why| format!("Left to Magento: {why}\n"))
        .collect();
    if let more @ 1.. = summary.handed_over.len().saturating_sub(REASONS_SHOWN) {
        text += &format!("Left to Magento: {more} more images\n");
    }
    text
}
