//! `portico config apache` and `portico config htaccess`.

use std::path::{Path, PathBuf};

use super::host::{self, Php};
use super::{PROGRAMS, Sockets, install};
use crate::error::{Context, Result};
use crate::files::text;
use crate::shop::Shop;

const PROXY_FCGI: &str = include_str!("../../../deploy/apache/proxy-fcgi.conf");
const FCGID: &str = include_str!("../../../deploy/apache/fcgid.conf");
const HTACCESS: &str = include_str!("../../../deploy/apache/htaccess");

#[derive(clap::Args)]
pub(in crate::cli) struct VirtualHostOptions {
    /// Let mod_fcgid start the programs, with no daemons
    #[arg(long, conflicts_with = "sockets")]
    fcgid: bool,

    /// The shop's PHP, for --fcgid [default: the setting `php`, or this machine's only PHP-FPM]
    #[arg(long, value_name = "BACKEND", requires = "fcgid")]
    php: Option<String>,

    #[command(flatten)]
    sockets: Sockets,
}

#[derive(clap::Args)]
pub(in crate::cli) struct HtaccessOptions {
    /// Add the rules to the .htaccess in the shop's pub folder, and put the programs beside it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// The shop's PHP [default: the setting `php`, or the php-cgi on the PATH]
    #[arg(long, value_name = "BACKEND")]
    php: Option<String>,
}

pub(super) fn virtual_host(options: &VirtualHostOptions, shop: &Shop) -> Result<String> {
    if !options.fcgid {
        return Ok(options.sockets.applied_to(PROXY_FCGI));
    }
    let php = Php::choose(options.php.as_deref(), shop, host::only_php_fpm)?;
    // mod_fcgid splits its command at spaces.
    let programs = host::programs_folder()?.replace(' ', r"\ ");
    Ok(php
        .applied_to(FCGID)
        .replace(host::USUAL_PROGRAMS, &programs))
}

pub(super) fn htaccess(options: &HtaccessOptions, shop: &Shop) -> Result<String> {
    let php = Php::choose(options.php.as_deref(), shop, host::php_cgi)?;
    let Some(public) = &options.out else {
        let setting = php
            .given()
            .map(|php| format!("SetEnv PORTICO_PHP \"{php}\"\n"));
        return Ok(HTACCESS.replace(
            "RewriteEngine",
            &(setting.unwrap_or_default() + "RewriteEngine"),
        ));
    };
    let path = public.join(".htaccess");
    let rules = text::read_bytes(&path)?
        .context(|| format!("there is no {}: name the shop's pub folder", path.display()))?;
    let rules = String::from_utf8(rules).context(|| format!("{} is not UTF-8", path.display()))?;
    let (programs, folder) = (host::programs_folder()?, public.join("portico"));
    let mut report = String::new();
    for name in PROGRAMS {
        let script = launcher(&Path::new(&programs).join(name), &php);
        report += &install::file(
            &folder.join(format!("{name}.cgi")),
            &script,
            install::RUNNABLE,
        )?;
    }
    report += &install::edit(&path, &with_our_rules(&rules))?;
    Ok(format!(
        "{report}Portico is answering. To go back, delete {}\n",
        folder.display()
    ))
}

/// Shared hosts run CGI through suEXEC, which drops what `SetEnv` sets. So a script sets it.
fn launcher(program: &Path, php: &Php) -> String {
    let setting = php
        .given()
        .map(|php| format!("export PORTICO_PHP='{php}'\n"));
    format!(
        "#!/bin/sh\n{}exec '{}'\n",
        setting.unwrap_or_default(),
        program.display()
    )
}

/// `rules` with ours at the end, in place of any from an earlier run.
fn with_our_rules(rules: &str) -> String {
    let earlier = rules.split_once("\n# BEGIN Portico\n");
    match earlier.and_then(|(before, rest)| Some((before, rest.split_once("# END Portico\n")?.1))) {
        Some((before, after)) => format!("{before}{after}{HTACCESS}"),
        None => format!("{rules}{HTACCESS}"),
    }
}
