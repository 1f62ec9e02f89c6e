//! Chooses a location as nginx does.

use crate::cli::host::tree::{Directive, is_match};

/// The location within `block` that takes `uri`.
pub(crate) fn chosen<'a>(block: &'a Directive, uri: &str) -> Option<&'a Directive> {
    search(block, uri).map(|(location, _)| location)
}

/// Each `fastcgi_pass` of a location, those under an `if` too.
pub(crate) fn passes(location: &Directive) -> Vec<&Directive> {
    let mut all = location.inside();
    let conditional = all
        .iter()
        .filter(|it| it.is("if"))
        .flat_map(|it| it.inside());
    all.extend(Vec::from_iter(conditional));
    all.retain(|it| it.is("fastcgi_pass") && it.words.len() == 2);
    all
}

/// Also says whether the choice is final, which that of a mere prefix is not.
fn search<'a>(block: &'a Directive, uri: &str) -> Option<(&'a Directive, bool)> {
    let locations = block.inside().into_iter().filter(|it| it.is("location"));
    let rules = Vec::from_iter(locations.map(|location| (rule(location), location)));
    if let Some((_, exact)) = rules.iter().find(|(rule, _)| *rule == ("=", uri)) {
        return Some((exact, true));
    }
    let longest = (rules.iter())
        .filter(|((modifier, path), _)| ["", "^~"].contains(modifier) && uri.starts_with(path))
        .max_by_key(|((_, path), _)| path.len());
    let by_prefix = longest.map(|(_, location)| search(location, uri).unwrap_or((location, false)));
    let shuns_patterns = longest.is_some_and(|((modifier, _), _)| *modifier == "^~");
    if shuns_patterns || by_prefix.is_some_and(|(_, is_final)| is_final) {
        return by_prefix;
    }
    let by_pattern = rules.iter().find(|(rule, _)| match rule {
        ("~", pattern) => is_match(pattern, uri),
        ("~*", pattern) => is_match(&format!("(?i){pattern}"), uri),
        _ => false,
    });
    (by_pattern.map(|(_, location)| (chosen(location, uri).unwrap_or(location), true)))
        .or(by_prefix)
}

/// The modifier and the path or pattern, which need no space between them.
fn rule(location: &Directive) -> (&str, &str) {
    let first = location.argument(0);
    if location.words.len() > 2 {
        return (first, location.argument(1));
    }
    let modifier = ["=", "~*", "~", "^~"]
        .into_iter()
        .find(|it| first.starts_with(it));
    first.split_at(modifier.map_or(0, str::len))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::host::{as_it_is, nginx};

    #[test]
    fn the_location_is_the_one_that_nginx_takes() {
        for locations in [
            r"location ~ \.php$ { this; } location ~ ^/index\.php$ {}",
            r"location ~ \.php$ {} location =/index.php { this; }",
            r"location /index {} location ~* \.PHP$ { this; }",
            r"location ~ \.php$ {} location ^~ /index { this; }",
            r"location ~ \.php$ {} location / { location ~ php { this; } }",
            r"location ~ \.php(/|$) { location ~ ^/index { this; } }",
            r"location / { this; } location /index.php/ {} location @php {}",
        ] {
            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(&file, format!("server {{ {locations} }}")).unwrap();
            let config = nginx::read(file.path(), "/".as_ref(), &as_it_is).unwrap();
            let location = chosen(&config.directives[0], "/index.php").unwrap();
            assert!(location.block.iter().any(|it| it.is("this")), "{locations}");
        }
    }
}
