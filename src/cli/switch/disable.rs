//! `portico disable`.

use std::path::{Path, PathBuf};

use nix::unistd::geteuid;

use super::options::Whereabouts;
use super::record::{Record, Records};
use super::state::State;
use super::undo;
use crate::cli::config::htaccess;
use crate::cli::host::Host;
use crate::cli::output::print;
use crate::cli::owner::ShopUser;
use crate::cli::storefront::Storefront;
use crate::error::{Error, Result};

#[derive(clap::Args)]
#[group(skip)]
pub(crate) struct Options {
    /// Switch back every shop that this user has enabled
    #[arg(long)]
    all: bool,

    #[command(flatten)]
    whereabouts: Whereabouts,
}

/// `undo_cache` comes first for each shop: Magento must stop sending ESI tags while we fill them in.
pub(crate) fn run(
    root: Result<PathBuf>,
    options: &Options,
    undo_cache: fn(&Path, &Whereabouts) -> Result<()>,
) -> Result<()> {
    let state = options.whereabouts.state()?;
    let _lock = state.lock()?;
    // This is the way out in an outage, so a step that fails stops no other.
    let switch_back = |root: &Path| {
        let whereabouts = &options.whereabouts;
        let steps = [
            undo_cache(root, whereabouts),
            shop(root, whereabouts, &state),
            check_page(root, whereabouts),
        ];
        Vec::from_iter(steps.into_iter().filter_map(Result::err))
    };
    let failures =
        match options.all {
            false => switch_back(&root?),
            true => Vec::from_iter(Record::all(&state).into_iter().flat_map(
                |record| match record {
                    Ok(record) => switch_back(&record.root),
                    Err(error) => vec![error],
                },
            )),
        };
    match &Vec::from_iter(failures.iter().map(Error::to_string))[..] {
        [] => Ok(()),
        lines => Err(Error::new(lines.join("\n"))),
    }
}

fn check_page(root: &Path, whereabouts: &Whereabouts) -> Result<()> {
    let host = Host::of(root, whereabouts.server_config.as_deref()).ok();
    let storefront = Storefront::of(host.as_ref());
    storefront.page_as(&ShopUser::of(root)?).expect_not_broken()
}

fn shop(root: &Path, whereabouts: &Whereabouts, state: &State) -> Result<()> {
    let Records { own, others } = Records::read(state, root)?;
    // `portico config htaccess` keeps no record.
    let unrecorded = htaccess::is_installed(&root.join("pub")).then(|| Record {
        root: root.into(),
        ..Record::default()
    });
    let Some(record) = own.or(unrecorded) else {
        return nothing_to_undo(root, whereabouts);
    };
    let report = undo::all(&record, &others, state)?;
    print(&format!(
        "{report}PHP alone answers {} again.\n",
        record.root.display()
    ))
}

fn nothing_to_undo(root: &Path, whereabouts: &Whereabouts) -> Result<()> {
    let host = Host::of(root, whereabouts.server_config.as_deref());
    let sites = host.map(|host| host.sites).unwrap_or_default();
    let Some(site) = sites.iter().find(|site| !site.daemons.is_empty()) else {
        return print(&format!("Portico is not enabled for {}.\n", root.display()));
    };
    let (file, daemon) = (site.file.display(), &site.daemons[0]);
    let advice = match geteuid().is_root() {
        true => "portico enable has not done that for this shop, so it is left as it is",
        false => "if root enabled it, root must disable it",
    };
    Err(Error::new(format!(
        "the site in {file} sends requests to {daemon}: {advice}"
    )))
}
