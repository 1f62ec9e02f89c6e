//! Switches a shop over through its `.htaccess`: on shared hosting, and where PHP is no PHP-FPM.

use std::path::Path;

use super::cgi_obstacles::explained;
use super::checkpoint::Checkpoint;
use super::options::Options;
use super::probes::{Baseline, Probes};
use super::record::{Record, Records};
use super::state::State;
use super::undo;
use crate::cli::host::{Host, apache};
use crate::cli::output::print;
use crate::cli::owner::ShopUser;
use crate::error::{Error, Result};

pub(super) fn enable(
    root: &Path,
    host: Option<&Host>,
    options: &Options,
    records: &Records,
    state: &State,
) -> Result<()> {
    let has_cgi = |host: &Host| {
        host.config
            .modules
            .iter()
            .any(|it| it == "cgi" || it == "cgid")
    };
    if nix::unistd::geteuid().is_root() && host.is_some_and(|host| !has_cgi(host)) {
        return Err(Error::new(
            "without PHP-FPM, Portico runs as CGI, and Apache has not loaded mod_cgi: \
             run a2enmod cgi, and restart Apache",
        ));
    }
    let sites = host.map_or(&[][..], |host| &host.sites);
    if let Some(daemon) = sites.iter().flat_map(|site| &site.daemons).next() {
        return Err(Error::new(format!(
            "the site already sends requests to Portico, at {daemon}"
        )));
    }
    let root = sites.first().map_or(root, |site| &site.folder.root);
    let public = root.join("pub");
    let rewrites_bodies =
        sites.iter().any(|site| site.rewrites_bodies) || apache::has_substitute(root);
    print(&format!(
        "Shop        {0}\n\nPlan\n  Write the CGI programs into {1}/portico\n  \
         Add rules to the end of {1}/.htaccess\n  Compare the answers with those from before\n",
        root.display(),
        public.display()
    ))?;
    if options.dry_run {
        return Ok(());
    }

    let probes = Probes::new(root, sites, options)?;
    probes.expect_access()?;
    let mut record = Record {
        root: root.into(),
        rewrites_bodies,
        ..Record::default()
    };
    let (user, storefront) = (ShopUser::of(root)?, options.storefront(sites));
    let page = storefront.page_as(&user);
    let checkpoint = Checkpoint::take(records.own.as_ref(), &records.others, state);
    let attempt = || {
        // Only without the rules can PHP's own answers be seen.
        for earlier in records.own.iter().chain([&record]) {
            undo::all(earlier, &records.others, state)?;
        }
        print(&format!("\nChecking {}\n", probes.names()))?;
        let switch = |baseline: &Baseline| {
            record.save(state)?;
            record.install_htaccess()?;
            let found = (baseline.compare()).and_then(|it| Ok((it, probes.expect_portico()?)));
            found.map_err(|error| explained(error, &probes))
        };
        let found = probes.around(switch, || undo::all(&record, &records.others, state))?;
        storefront.page_as(&user).expect_no_worse_than(&page)?;
        Ok(found)
    };
    let (count, reaches_php) = attempt().map_err(|error| checkpoint.restore(&error, &record))?;
    record.is_checked = true;
    record.save(state)?;
    let limit = if reaches_php {
        ""
    } else {
        "It cannot ask this site for pages, so it caches none.\n"
    };
    print(&format!(
        "All {count} answers are as before, and Portico is answering.\n{limit}To go back: portico disable\n"
    ))
}
