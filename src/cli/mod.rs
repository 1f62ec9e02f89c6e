//! The `portico` command, a module for each subcommand. May use every other folder.
//!
//! Not part of the library's API: only the command line is promised.

mod cache;
mod config;
mod console_flags;
mod daemon;
mod demo;
mod doctor;
mod host;
mod maintenance;
mod media_resize;
mod misnomers;
mod node;
mod output;
mod owner;
mod report;
mod serve;
mod static_deploy;
mod status;
mod storefront;
mod switch;

#[cfg(feature = "fuzzing")]
pub(crate) use host::fuzz;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use clap::{Args, CommandFactory, Parser, Subcommand};

use crate::bootstrap::logging;
use crate::error::{Context, Error, Result};
use crate::shop::Shop;

/// Fast entry points for a Magento 2 shop
#[derive(Parser)]
#[command(name = "portico", version)]
struct Cli {
    #[command(flatten)]
    root: Root,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Cache pages in Varnish's place, and empty or fill that cache
    #[command(subcommand)]
    Cache(cache::Command),
    /// Print a web-server or systemd config for this shop
    #[command(subcommand)]
    Config(config::Command),
    /// Stand where PHP-FPM stood: answer what Portico can, and relay the rest
    Daemon(daemon::Options),
    /// Serve a small built-in shop that needs no PHP and no database server
    Demo(serve::Options),
    /// Switch the shop back to PHP alone
    Disable(switch::disable::Options),
    /// Say what works on this shop, what goes to PHP, and why
    Doctor(doctor::Options),
    /// Switch the shop over to Portico, and check that its answers stay the same
    Enable(switch::Options),
    /// Print the script that completes this command in a shell
    Completions { shell: clap_complete::Shell },
    /// Switch maintenance mode, and say who may pass
    #[command(subcommand)]
    Maintenance(maintenance::Command),
    /// Write the man pages of this command into a folder
    Man { folder: PathBuf },
    /// Work on the shop's media
    #[command(subcommand)]
    Media(media_resize::Command),
    /// List the error reports, or show one
    Report(report::Options),
    /// Serve the shop over plain HTTP, for development
    Serve(serve::Options),
    /// Work on static files
    #[command(subcommand)]
    Static(Box<static_deploy::Command>),
    /// Say whether Portico is live on this shop, and how much it answers
    Status(status::Options),
}

#[derive(Args)]
struct Root {
    /// The shop's root folder [default: the shop around the current folder]
    #[arg(long = "root", value_name = "DIR", global = true)]
    named: Option<PathBuf>,
}

impl Root {
    /// The root as it was named, so that the symlink of an atomic release stays in it.
    fn path(&self) -> Result<PathBuf> {
        let is_shop = |folder: &Path| folder.join("app/etc").is_dir();
        if let Some(named) = &self.named {
            return match is_shop(named) {
                true => Ok(std::path::absolute(named)?),
                false => Err(Error::new(format!(
                    "{} is no shop: it has no app/etc",
                    named.display()
                ))),
            };
        }
        let here = std::env::current_dir()?;
        let around = here
            .ancestors()
            .find(|folder| is_shop(folder))
            .map(PathBuf::from);
        around.context(|| {
            format!(
                "there is no shop around {}; name one with --root",
                here.display()
            )
        })
    }

    /// For a command that needs root for nothing: from here on, it is the shop's user.
    fn shop(&self) -> Result<Arc<Shop>> {
        let root = self.path()?;
        owner::ShopUser::of(&root)?.assume()?;
        Shop::at(&root)
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let cli = Cli::try_parse().unwrap_or_else(|error| misnomers::with_advice(error).exit());
    logging::init();
    match run(cli) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {}", output::harmless(&error.to_string()));
            ExitCode::FAILURE
        }
    }
}

fn run(Cli { root, command }: Cli) -> Result<()> {
    match command {
        Command::Cache(command) => cache::run(&root.path()?, &command),
        Command::Config(command) => config::run(&root.path()?, &command),
        Command::Daemon(options) => daemon::run(root.named.as_deref(), &options),
        Command::Demo(options) => demo::run(root.named.as_deref(), &options),
        Command::Disable(options) => switch::disable::run(root.path(), &options, cache::undo),
        Command::Doctor(options) => doctor::run(&root.path()?, &options),
        Command::Enable(options) => switch::enable::run(&root.path()?, &options),
        Command::Completions { shell } => print_completions(shell),
        Command::Maintenance(command) => maintenance::run(&*root.shop()?, command),
        Command::Man { folder } => write_man_pages(&folder),
        Command::Media(command) => media_resize::run(&*root.shop()?, command),
        Command::Report(options) => report::run(&*root.shop()?, options),
        Command::Serve(options) => serve::shop(&root.path()?, &options),
        Command::Static(command) => static_deploy::run(&*root.shop()?, *command),
        Command::Status(options) => status::run(&root.path()?, &options),
    }
}

fn print_completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "portico", &mut script);
    output::print(&String::from_utf8_lossy(&script))
}

fn write_man_pages(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)
        .and_then(|()| clap_mangen::generate_to(Cli::command(), folder))
        .context(|| format!("cannot write into {}", folder.display()))
}
