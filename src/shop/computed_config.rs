//! An `env.php` or `config.php` that only PHP can work out. The result stays in memory.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};
use regex::Regex;
use serde_json::json;

use super::deployment_config::Lookup;
use super::{Boot, Shop, Snippet};
use crate::error::{Error, Result};
use crate::files::{Stamp, Watch, text};
use crate::php::{self, Piece, Value};

const SNIPPET: Snippet = Snippet {
    name: "the config",
    code: include_str!("computed_config.php"),
    boot: Boot::Autoloader,
};

/// Code that uses one of these may give each request another config.
const UNSTEADY: &str = "$_GET $_POST $_COOKIE $_REQUEST $_SESSION PHP_SAPI php_sapi_name \
    getallheaders apache_request_headers filter_input rand mt_rand random_int array_rand shuffle \
    time date";

/// Loaders of this file run with the autoloader, before PHP notes what is opened.
const DOTENV: &str = ".env";

impl Shop {
    /// The array that `path` returns in the shop's PHP. No error quotes PHP, which may quote a secret.
    pub(super) fn computed_config(
        &self,
        path: &Path,
        lookup: Lookup,
        watch: &mut Watch,
    ) -> Result<Value> {
        let mut variables = BTreeMap::new();
        note_variables(path, lookup, &mut variables)?;
        watch.add(&self.root.join(DOTENV));
        self.unless_it_just_failed("config", (path, Stamp::of(path)), || {
            // A file that it includes may ask for more variables, and then PHP is asked again.
            loop {
                let (config, files) = self.evaluate(path, &variables)?;
                let given = variables.len();
                for file in files
                    .iter()
                    .filter(|file| !file.starts_with(self.root.join("vendor")))
                {
                    watch.add(file);
                    if file.extension().is_some_and(|extension| extension == "php") {
                        note_variables(file, lookup, &mut variables)?;
                    }
                }
                if variables.len() == given {
                    return Ok(config);
                }
            }
        })
    }

    fn evaluate(
        &self,
        path: &Path,
        variables: &BTreeMap<String, String>,
    ) -> Result<(Value, Vec<PathBuf>)> {
        let answer = self.with_web_php(|php| {
            let php = variables
                .iter()
                .fold(php, |php, (name, value)| php.env(name, value));
            let answer = php.answer::<String>(&SNIPPET, &json!({"path": path.to_string_lossy()}));
            answer.map_err(|_| Error::new("it fails in the shop's PHP too"))
        })?;
        match php::unserialize(&BASE64_STANDARD.decode(answer.value)?) {
            Some(config @ Value::Array(_)) => Ok((config, answer.files)),
            _ => Err(Error::new("it returns no array of plain values")),
        }
    }
}

/// Looks up each string of `file` that could name a variable of the environment. Fails if its
/// result may differ from request to request.
fn note_variables(
    file: &Path,
    lookup: Lookup,
    variables: &mut BTreeMap<String, String>,
) -> Result<()> {
    static OF_A_REQUEST: LazyLock<Regex> = LazyLock::new(|| {
        let pattern = r"\b(HTTP_|HTTPS\b|MAGE_RUN_|REQUEST_|REMOTE_|SERVER_(NAME|PORT|ADDR)|SCRIPT_|QUERY_STRING|DOCUMENT_ROOT)";
        Regex::new(pattern).expect("a valid pattern")
    });
    let source = text::read_bytes(file)?.unwrap_or_default();
    let refuse = |why: &str| Err(Error::new(format!("{} {why}", file.display())));
    let Some(pieces) = php::pieces(&source) else {
        return refuse("is not plain PHP");
    };
    let unsteady = |piece: &Piece| match piece.string() {
        Some(text) => Some(OF_A_REQUEST.find(text)?.as_str().to_owned()),
        None => {
            let word = piece.text().trim_start_matches('\\');
            let mut names = UNSTEADY.split(' ');
            names
                .find(|name| word.eq_ignore_ascii_case(name))
                .map(String::from)
        }
    };
    if let Some(word) = pieces.iter().find_map(unsteady) {
        return refuse(&format!(
            "uses {word}, so it may differ from request to request"
        ));
    }
    let could_be_name = |text: &&str| {
        let is_plain = text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        is_plain && text.starts_with(|first: char| first.is_ascii_uppercase())
    };
    for name in pieces
        .iter()
        .filter_map(Piece::string)
        .filter(could_be_name)
    {
        if let Some(value) = lookup(name).filter(|_| name != "MAGE_DIRS") {
            variables.insert(name.into(), String::from_utf8_lossy(&value).into());
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::shop::fixture::Fixture;
    use crate::shop::{Location, Shop};

    fn key(fixture: &Fixture, server: &[(&str, &str)]) -> crate::Result<String> {
        fixture.settle();
        let location = Location {
            root: Some(fixture.root().as_os_str().as_encoded_bytes()),
            document_root: None,
            dirs: None,
        };
        let shop = Shop::open(location, &server.iter().copied().collect())?;
        Ok(shop.config()?.text_at("key").unwrap_or_default().into())
    }

    #[test]
    fn php_works_it_out_again_when_a_file_or_a_variable_behind_it_changes() {
        let fixture = Fixture::new("'key' => require BP . '/app/more.php'");
        let more = "<?php return file_get_contents(__DIR__ . '/secret') . getenv('TAIL');";
        fixture
            .file("app/more.php", more)
            .file("app/secret", "hunter2");
        assert_eq!(key(&fixture, &[]).unwrap(), "hunter2");
        assert_eq!(key(&fixture, &[("TAIL", "!")]).unwrap(), "hunter2!");
        fixture.file("app/secret", "hunter3");
        assert_eq!(key(&fixture, &[]).unwrap(), "hunter3");
    }

    #[test]
    fn a_config_that_depends_on_the_request_is_never_worked_out_once() {
        for expression in [
            "$_SERVER['HTTP_HOST'] ?? 'none'",
            r#""db_{$_SERVER['SERVER_NAME']}""#,
            r"\PHP_SAPI",
            "require BP . '/app/more.php'",
        ] {
            let fixture = Fixture::new(&format!("'key' => {expression}"));
            fixture.file("app/more.php", "<?php return $_COOKIE['a'] ?? 1;");
            let error = key(&fixture, &[]).unwrap_err().to_string();
            assert!(
                error.ends_with("may differ from request to request"),
                "{error}"
            );
        }
    }

    #[test]
    fn a_failure_does_not_quote_php() {
        let fixture = Fixture::new("'key' => (function () { throw new Exception('hunter2'); })()");
        let error = key(&fixture, &[]).unwrap_err().to_string();
        assert!(
            error.contains("env.php:1: ") && !error.contains("hunter2"),
            "{error}"
        );
    }
}
