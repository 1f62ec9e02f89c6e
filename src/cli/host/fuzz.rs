//! The fuzz target for the config files of nginx, Apache, Caddy and PHP-FPM.

use std::path::Path;
use std::rc::Rc;

use super::tree::Directive;
use super::{apache, caddy, fpm, nginx};

/// Edits are made by position. So each directive has a name, and its words stand in the file in
/// order and do not overlap. An error names the file.
pub fn server_config(file: &[u8]) {
    let (path, text) = (
        Rc::from(Path::new("site.conf")),
        String::from_utf8_lossy(file),
    );
    fpm::parse(&Vec::from_iter(text.lines().map(String::from)));
    for parsed in [
        nginx::syntax::parse(Rc::clone(&path), &text),
        apache::syntax::parse(&path, &text),
        caddy::parse(&path, &text, |_| Ok(Vec::new())),
    ] {
        match parsed {
            Ok(directives) => check(&directives, &text, &mut 0),
            Err(error) => assert!(error.to_string().contains("site.conf")),
        }
    }
}

fn check(directives: &[Directive], text: &str, done: &mut usize) {
    for directive in directives {
        assert!(!directive.words.is_empty() && text.get(directive.span.clone()).is_some());
        for word in &directive.words {
            assert!(*done <= word.span.start && text.get(word.span.clone()).is_some());
            *done = word.span.end;
        }
        check(&directive.block, text, done);
    }
}
