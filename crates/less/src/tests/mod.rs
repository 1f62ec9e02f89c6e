//! A file per feature, a case per behaviour. Each expected text is what less.php outputs,
//! which `replay` can check.
//!
//! A source can hold several files: `[[name]]` ends one and starts the next.

/// Tests that each source compiles, compressed, to the text after it.
macro_rules! cases {
    ($dialect:ident; $($name:ident: $source:literal => $css:literal;)*) => {$(
        #[test]
        fn $name() {
            let options = super::options(crate::Dialect::$dialect, true);
            assert_eq!(super::css($source, options), $css);
            super::replay::compare($source, options);
        }
    )*};
}

mod arithmetic;
mod at_rules;
mod colors;
mod errors;
mod extend;
mod functions;
mod imports;
mod layout;
mod limits;
mod mixins;
mod properties;
mod replay;
mod selectors;
mod variables;
mod version_3_1;
mod version_5;

use std::collections::HashMap;
use std::sync::Arc;

use super::{Css, Dialect, Error, Limits, Loader, Options, Sheet, Source};

const ENTRY: &str = "main.less";

struct Files(HashMap<String, Source>);

impl Files {
    fn new(source: &str, options: Options) -> Self {
        let named = format!("{ENTRY}]]{source}");
        let files = named.split("[[").map(|file| {
            let (name, text) = file.split_once("]]").unwrap_or(("", file));
            (name, text.as_bytes())
        });
        Self::of(files, options)
    }

    fn of<'a>(files: impl IntoIterator<Item = (&'a str, &'a [u8])>, options: Options) -> Self {
        let parse = |(name, text): (&str, &[u8])| {
            let sheet = Arc::new(Sheet::parse(text.to_vec(), options));
            (
                name.to_owned(),
                Source {
                    name: name.to_owned(),
                    sheet,
                },
            )
        };
        Self(files.into_iter().map(parse).collect())
    }
}

impl Loader for Files {
    fn sheet(&self, path: &str) -> Result<Option<Source>, Error> {
        Ok(self.0.get(path).cloned())
    }

    fn bytes(&self, path: &str) -> Result<Option<Vec<u8>>, Error> {
        Ok(self.0.get(path).map(|source| source.sheet.text().to_vec()))
    }
}

fn options(dialect: Dialect, compress: bool) -> Options {
    Options {
        dialect,
        compress,
        ..Options::default()
    }
}

fn compile(source: &str, options: Options, limits: Limits) -> Result<Css, Error> {
    super::compile_within(limits, ENTRY, &Files::new(source, options), options)
}

#[track_caller]
fn css(source: &str, options: Options) -> String {
    match compile(source, options, Limits::default()) {
        Ok(css) => String::from_utf8(css.text).unwrap(),
        Err(error) => panic!("{error}"),
    }
}

#[track_caller]
fn error(source: &str) -> Error {
    compile(source, Options::default(), Limits::default()).unwrap_err()
}
