//! Any stylesheet compiles or gives an error, within its limits. The first byte picks the options,
//! and a NUL ends the entry and starts the file that every import finds.
#![no_main]

use std::sync::Arc;
use std::time::Duration;

use portico_less::{self as less, Dialect, Error, Limits, Loader, Options, Sheet, Source};

const LIMITS: Limits = Limits {
    time: Duration::from_millis(200),
    output: 1 << 20,
    memory: 8 << 20,
};

struct Files<'a> {
    entry: Source,
    other: Source,
    other_text: &'a [u8],
}

impl Loader for Files<'_> {
    fn sheet(&self, path: &str) -> Result<Option<Source>, Error> {
        let source = if path == "main.less" {
            &self.entry
        } else {
            &self.other
        };
        Ok((!path.starts_with('x')).then(|| source.clone()))
    }

    fn bytes(&self, path: &str) -> Result<Option<Vec<u8>>, Error> {
        Ok((!path.starts_with('x')).then(|| self.other_text.to_vec()))
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&flags, text)) = data.split_first() else {
        return;
    };
    let dialects = [Dialect::V3, Dialect::V5_5, Dialect::V5_4, Dialect::V5_3];
    let options = Options {
        dialect: dialects[usize::from(flags & 3)],
        compress: flags & 4 != 0,
        source_map: flags & 8 != 0,
        always_divides: flags & 16 != 0,
    };
    let mut texts = text.splitn(2, |&byte| byte == 0);
    let (entry, other_text) = (
        texts.next().unwrap_or_default(),
        texts.next().unwrap_or_default(),
    );
    let parse = |text: &[u8]| Source {
        name: "file".into(),
        sheet: Arc::new(Sheet::parse(text.to_vec(), options)),
    };
    let files = Files {
        entry: parse(entry),
        other: parse(other_text),
        other_text,
    };
    match less::compile_within(LIMITS, "main.less", &files, options) {
        Ok(css) => assert_eq!(css.source_map.is_some(), options.source_map),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
