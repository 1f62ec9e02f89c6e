//! Flags that every command of Magento takes, and that change nothing here.

use clap::{ArgAction, Args};

// A doc comment would become the help of each command that has these.
#[derive(Args)]
pub(super) struct ConsoleFlags {
    #[arg(short, long, hide = true)]
    no_interaction: bool,
    #[arg(long, alias = "no-ansi", hide = true)]
    ansi: bool,
    #[arg(short, hide = true, action = ArgAction::Count)]
    v: u8,
    #[arg(long, hide = true, num_args = 0..=1, require_equals = true)]
    verbose: Option<String>,
}
