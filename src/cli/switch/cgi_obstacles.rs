//! Says why a host does not run Portico as CGI. Its users can read neither its config nor its log.

use super::probes::Probes;
use crate::cli::config::closed_folder;
use crate::error::Error;

/// It refuses visitors, and needs no CGI. So a 500 shows that its folder's `.htaccess` is refused.
const RUN_SCRIPT: &str = "/portico/run.php";

/// `error` with its cause, if that can be seen. The rules must still be in place.
pub(super) fn explained(error: Error, probes: &Probes) -> Error {
    match cause(probes) {
        Some(cause) => Error::new(format!("{error}\n{cause}")),
        None => error,
    }
}

fn cause(probes: &Probes) -> Option<String> {
    const ASK_THE_HOST: &str = "Ask the host to allow CGI in the shop's pub folder, \
        with `AllowOverride FileInfo Options=ExecCGI` among its overrides.";
    if probes.status_of(RUN_SCRIPT) == Some(500) {
        return Some(format!(
            "The host forbids `Options +ExecCGI` or `SetHandler` in .htaccess. {ASK_THE_HOST}"
        ));
    }
    if probes.sees_portico() {
        return None;
    }
    if let Some(path) = probes.subfolder() {
        return Some(format!(
            "The shop is in the subfolder {path} of its site, and the check asks only at a site's \
             root. Give the shop a site of its own, or run `portico config htaccess --out pub`, \
             which checks nothing."
        ));
    }
    // The rules leave a request to PHP if they do not find the programs.
    let program = std::env::current_exe().ok()?;
    if let (Some(folder), Some(..400)) = (closed_folder(program.parent()?), probes.status_of("/")) {
        let folder = folder.display();
        return Some(format!(
            "The web server's user may not enter {folder}, so it does not find Portico's programs, \
             even under suEXEC. Run `chmod o+x {folder}`, or move the programs to a folder that it \
             may enter."
        ));
    }
    Some(format!(
        "The host may run no CGI programs here, and its error log may say why. {ASK_THE_HOST}"
    ))
}
