//! PHP's own settings, as `.user.ini`, `.htaccess` and `PHP_VALUE` spell them.

/// Whether any line sets `auto_prepend_file` to a file.
pub(crate) fn prepends_a_file(settings: &[u8]) -> bool {
    String::from_utf8_lossy(settings).lines().any(|line| {
        let words = line.split([' ', '\t', '=', '"', '\'']);
        let mut words = words.filter(|word| !matches!(*word, "" | "php_value"));
        words.next() == Some("auto_prepend_file")
            && (words.next())
                .is_some_and(|file| !file.starts_with(';') && !file.eq_ignore_ascii_case("none"))
    })
}
