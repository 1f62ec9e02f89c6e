//! `portico static deploy`.

mod flags;

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{Duration, Instant};

use clap::Subcommand;
use indicatif::{ProgressBar, ProgressStyle};
use nix::fcntl::{AT_FDCWD, AtFlags};
use nix::unistd::{self, AccessFlags};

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
    match deploy.elsewhere(shop) {
        Some(out) if is_only_for_root(shop, out)? => log::warn!(
            "deploying as root, because the shop's owner cannot write to {}",
            out.display()
        ),
        _ => drop(owner::act_as_owner(shop)?),
    }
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

/// Whether we are root, and the shop's owner could not write to `out`.
fn is_only_for_root(shop: &Shop, out: &Path) -> Result<bool> {
    if !unistd::geteuid().is_root() {
        return Ok(false);
    }
    let owned = (shop.dir(Dir::Var).metadata()).or_else(|_| shop.root().metadata())?;
    let nearest = out.ancestors().find(|path| path.exists()).unwrap_or(out);
    let own_group = unistd::getegid();
    unistd::setegid(owned.gid().into())?;
    unistd::seteuid(owned.uid().into())?;
    let wanted = AccessFlags::W_OK | AccessFlags::X_OK;
    let access = unistd::faccessat(AT_FDCWD, nearest, wanted, AtFlags::AT_EACCESS);
    unistd::seteuid(unistd::ROOT)?;
    unistd::setegid(own_group)?;
    Ok(access.is_err())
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
