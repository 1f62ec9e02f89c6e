//! `portico config htaccess`: shared hosting.

use std::path::{Path, PathBuf};

use super::host::{self, Php};
use super::{PROGRAMS, install};
use crate::error::{Context, Result};
use crate::files::text;
use crate::shop::Shop;

const HTACCESS: &str = include_str!("../../../deploy/apache/htaccess");

/// The lines around our part of an `.htaccess`.
const BEGIN: &str = "# BEGIN Portico";
const END: &str = "# END Portico";

#[derive(clap::Args)]
pub(in crate::cli) struct Options {
    /// Add the rules to the .htaccess in the shop's pub folder, and put the programs beside it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// The shop's PHP [default: the setting `php`, or the php-cgi on the PATH]
    #[arg(long, value_name = "BACKEND")]
    php: Option<String>,
}

pub(super) fn run(options: &Options, shop: &Shop) -> Result<String> {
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
    // Where the host forbids these directives, deleting the folder must still mend the shop.
    let (rewrites, handler) = HTACCESS.split_at(HTACCESS.find("\n<If \"").unwrap_or_default());
    report += &install::file(
        &folder.join(".htaccess"),
        &handler.replace(END, ""),
        install::READABLE,
    )?;
    report += &install::edit(&path, &with_block(&rules, &format!("{rewrites}{END}\n")))?;
    Ok(format!(
        "{report}Now open the shop. To go back, delete {}\n",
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

/// `rules` with `block` at the end, in place of one from an earlier run.
fn with_block(rules: &[u8], block: &str) -> Vec<u8> {
    let has_end = rules
        .split(|byte| *byte == b'\n')
        .any(|line| line.trim_ascii() == END.as_bytes());
    let mut is_inside = false;
    let theirs = install::without_lines(rules, |line| {
        let is_ours = is_inside || (has_end && line == BEGIN.as_bytes());
        is_inside = is_ours && line != END.as_bytes();
        is_ours
    });
    [theirs.trim_ascii_end(), b"\n", block.as_bytes()].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_earlier_block_is_replaced_however_the_file_was_saved() {
        let rules = b"# f\xfcr\r\n# BEGIN Portico\r\nold\r\n# END Portico \r\nlater";
        assert_eq!(with_block(rules, "new"), b"# f\xfcr\r\nlater\nnew");
        assert_eq!(
            with_block(b"# BEGIN Portico\nkept\n", "new"),
            b"# BEGIN Portico\nkept\nnew"
        );
    }
}
