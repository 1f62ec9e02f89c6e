//! `portico config htaccess`: puts Portico on a shared host, and takes it off again.

use std::fs;
use std::path::{Path, PathBuf};

use super::{PROGRAMS, host, install};
use crate::cli::owner::{ShopUser, read_config};
use crate::error::{Context, Result};
use crate::files::{self, text};
use crate::gateway::Backend;

const HTACCESS: &str = include_str!("../../../deploy/apache/htaccess");
const RUN_SCRIPT: &str = include_str!("../../../deploy/apache/run.php");

/// Stands in our own folder. So where the host forbids it, deleting the folder mends the shop.
const HANDLER: &str = include_str!("../../../deploy/apache/programs.htaccess");

/// The lines around our part of an `.htaccess`.
const BEGIN: &str = "# BEGIN Portico";
const END: &str = "# END Portico";

/// The longest path that every Linux takes after `#!`.
const MAX_INTERPRETER_LENGTH: usize = 125;

#[derive(clap::Args)]
pub(in crate::cli) struct Options {
    /// Add the rules to the .htaccess in the shop's pub folder, and put the programs beside it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,

    /// Has no effect: the web server's own PHP answers
    #[arg(long, value_name = "BACKEND", hide = true)]
    php: Option<String>,
}

pub(super) fn run(options: &Options) -> Result<String> {
    if let Some(php) = &options.php {
        Backend::parse(&host::plain(php)?)?;
        log::warn!("--php has no effect here: the web server's own PHP answers");
    }
    let Some(public) = &options.out else {
        return Ok(HTACCESS.into());
    };
    Ok(format!(
        "{}Now open the shop. To go back, delete {}\n",
        install(public, &[])?,
        public.join("portico").display()
    ))
}

/// The rules come last, so the shop works wherever this is cut short. `settings` override the
/// shop's. Returns lines that say what was done.
pub(in crate::cli) fn install(public: &Path, settings: &[(&str, &str)]) -> Result<String> {
    let programs = host::programs_folder()?;
    as_owner(public, || write_files(public, &programs, settings))
}

/// Undoes [`install`], of this release or an earlier one.
pub(in crate::cli) fn remove(public: &Path) -> Result<String> {
    as_owner(public, || remove_files(public))
}

fn as_owner(public: &Path, work: impl FnOnce() -> Result<String>) -> Result<String> {
    let public = std::path::absolute(public)?;
    ShopUser::of(public.parent().unwrap_or(&public))?.edit(&public.join("portico"), work)
}

fn write_files(public: &Path, programs: &str, settings: &[(&str, &str)]) -> Result<String> {
    let path = public.join(".htaccess");
    let rules = text::read_bytes(&path)?
        .context(|| format!("there is no {}: name the shop's pub folder", path.display()))?;
    let folder = public.join("portico");
    let mut report = install::file(&folder.join(".htaccess"), HANDLER, install::READABLE)?;
    report += &install::file(&folder.join("run.php"), RUN_SCRIPT, install::READABLE)?;
    for name in PROGRAMS {
        let script = launcher(&format!("{programs}/{name}"), settings)?;
        report += &install::file(
            &folder.join(format!("{name}.cgi")),
            &script,
            install::RUNNABLE,
        )?;
    }
    Ok(report + &install::edit(&path, &with_block(&rules, &block(programs)))?)
}

fn remove_files(public: &Path) -> Result<String> {
    let (path, folder) = (public.join(".htaccess"), public.join("portico"));
    let mut report = String::new();
    if let Some(rules) = text::read_bytes(&path)?.and_then(|rules| without_block(&rules)) {
        report += &install::edit(&path, &rules)?;
    }
    let launchers = PROGRAMS.map(|name| format!("{name}.cgi"));
    for name in launchers
        .iter()
        .map(String::as_str)
        .chain(["run.php", ".htaccess"])
    {
        let file = folder.join(name);
        match fs::remove_file(&file) {
            Err(error) if files::is_absent(&error) => continue,
            other => other.context(|| format!("cannot delete {}", file.display()))?,
        }
        report += &format!("Deleted {}\n", file.display());
    }
    // It stays if it holds a file of the operator's.
    fs::remove_dir(folder).ok();
    Ok(report)
}

pub(in crate::cli) fn is_installed(public: &Path) -> bool {
    let rules = read_config(&public.join(".htaccess")).ok().flatten();
    rules.is_some_and(|rules| without_block(&rules).is_some())
}

/// The shipped rules without the handler, and only for as long as the programs are there.
fn block(programs: &str) -> String {
    let rewrites = HTACCESS.split("\n<If \"").next().unwrap_or_default();
    let launcher_exists = "    RewriteCond %2/portico/%1.cgi -x\n";
    let both_exist = format!("{launcher_exists}    RewriteCond \"{programs}/%1\" -x\n");
    rewrites.replace(launcher_exists, &both_exist) + END
}

/// suEXEC runs no symlink, and a copy would miss an upgrade. As the script's interpreter, the
/// program starts without a shell.
fn launcher(program: &str, settings: &[(&str, &str)]) -> Result<String> {
    if settings.is_empty() && program.len() <= MAX_INTERPRETER_LENGTH && !program.contains(' ') {
        return Ok(format!("#!{program}\n"));
    }
    let mut script = String::from("#!/bin/sh\n");
    for (name, value) in settings {
        script += &format!(
            "export PORTICO_{}='{}'\n",
            name.to_uppercase(),
            host::plain(value)?
        );
    }
    Ok(format!("{script}exec '{program}'\n"))
}

/// `rules` with `block` at the end, in place of an earlier one. The result ends with a line break
/// only if `rules` does, so that [`without_block`] can restore every byte.
fn with_block(rules: &[u8], block: &str) -> Vec<u8> {
    let theirs = without_block(rules).unwrap_or_else(|| rules.into());
    match theirs.last() {
        None | Some(b'\n') => [&theirs, block.as_bytes(), b"\n"].concat(),
        Some(_) => [&theirs[..], b"\n", block.as_bytes()].concat(),
    }
}

/// `None` if there is no whole block.
fn without_block(rules: &[u8]) -> Option<Vec<u8>> {
    let lines: Vec<_> = rules.split_inclusive(|byte| *byte == b'\n').collect();
    let is = |marker: &'static str| move |line: &&[u8]| line.trim_ascii() == marker.as_bytes();
    let end = lines.iter().rposition(is(END))?;
    let begin = lines[..end].iter().rposition(is(BEGIN))?;
    let mut theirs = [&lines[..begin], &lines[end + 1..]].concat().concat();
    if !lines[end].ends_with(b"\n") {
        theirs.pop();
    }
    Some(theirs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_operators_rules_come_back_byte_for_byte_however_they_were_saved() {
        let block = block("/opt/portico");
        for rules in [
            &b""[..],
            b"a",
            b"a\n\n \n",
            b"\xef\xbb\xbf# f\xfcr\r\nb\r\n",
            b"a\r\nb\r",
            b"# BEGIN Portico\nkept\n",
        ] {
            let once = with_block(rules, &block);
            assert_eq!(with_block(&once, &block), once);
            assert_eq!(without_block(&once).unwrap(), rules);
            assert_eq!(without_block(rules), None);
        }
    }

    #[test]
    fn later_edits_stay() {
        let rules = b"a\r\n# BEGIN Portico\r\nold\r\n# END Portico \r\nlater";
        assert_eq!(with_block(rules, "new"), b"a\r\nlater\nnew");
    }

    #[test]
    fn a_shell_starts_the_program_only_where_it_must() {
        assert_eq!(launcher("/a/index", &[]).unwrap(), "#!/a/index\n");
        assert_eq!(
            launcher("/a b/index", &[]).unwrap(),
            "#!/bin/sh\nexec '/a b/index'\n"
        );
        let script = launcher("/a/index", &[("page_cache", "off")]).unwrap();
        assert!(script.contains("export PORTICO_PAGE_CACHE='off'\n"));
    }
}
