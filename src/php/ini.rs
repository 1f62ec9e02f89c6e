//! PHP's own settings, as `.user.ini`, `.htaccess` and `PHP_VALUE` spell them.

/// Whether any line sets `auto_prepend_file` to a file.
pub(crate) fn prepends_a_file(settings: &[u8]) -> bool {
    prepended_file(settings).is_some()
}

/// That file, up to any space in its name.
pub(crate) fn prepended_file(settings: &[u8]) -> Option<String> {
    String::from_utf8_lossy(settings).lines().find_map(|line| {
        let words = line.split([' ', '\t', '=', '"', '\'']);
        let mut words = words.filter(|word| !matches!(*word, "" | "php_value"));
        words.next().filter(|name| *name == "auto_prepend_file")?;
        let is_file = |file: &&str| !file.starts_with(';') && !file.eq_ignore_ascii_case("none");
        words.next().filter(is_file).map(String::from)
    })
}
