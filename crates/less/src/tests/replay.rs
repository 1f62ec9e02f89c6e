//! Replays each case through the real releases of less.php that `LESS_PHP` names, if it is set.
//!
//! It holds their folders, separated as in `PATH`. A case goes through every one of them, not only
//! through that of its own dialect.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use super::{ENTRY, Files, compile};
use crate::{Dialect, Limits, Options};

#[track_caller]
pub(super) fn compare(source: &str, options: Options) {
    let Some(folders) = env::var_os("LESS_PHP") else {
        return;
    };
    let files = tempfile::tempdir().unwrap();
    for (name, file) in Files::new(source, options).0 {
        let path = files.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, file.sheet.text()).unwrap();
    }
    for release in env::split_paths(&folders) {
        let (version, theirs) = less_php(&release, files.path(), options);
        let dialect = Dialect::of_release(&version).expect("LESS_PHP names a known release");
        let ours = compile(source, Options { dialect, ..options }, Limits::default());
        match (ours, theirs) {
            (Ok(ours), Ok(theirs)) => {
                let ours = String::from_utf8_lossy(&ours.text);
                assert_eq!(ours, theirs, "less.php {version}");
            }
            (Err(ours), Ok(_)) => assert!(ours.is_unsupported(), "less.php {version}: {ours}"),
            // We compile a few things that less.php refuses, but expect no text for them.
            (Ok(_), Err(theirs)) => assert!(dialect != options.dialect, "{version}: {theirs}"),
            (Err(_), Err(_)) => {}
        }
    }
}

/// The version of `release`, and its CSS or its error.
fn less_php(release: &Path, files: &Path, options: Options) -> (String, Result<String, String>) {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/src/tests/replay.php");
    let settings = serde_json::json!({
        "compress": options.compress,
        "alwaysDivides": options.always_divides,
    });
    let mut php = Command::new("php");
    php.arg(script).arg(release).arg(files.join(ENTRY));
    let output = php.arg(settings.to_string()).output().unwrap();
    let [stdout, stderr] = [&output.stdout, &output.stderr].map(|all| String::from_utf8_lossy(all));
    let Some((version, css)) = stdout.split_once('\n') else {
        panic!("no less.php in {}: {stderr}", release.display());
    };
    let outcome = match output.status.success() {
        true => Ok(css.replace(&format!("{}/", files.display()), "")),
        false => Err(stderr.into()),
    };
    (version.into(), outcome)
}
