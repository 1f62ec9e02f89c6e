//! Finds where a Caddyfile hands a shop's scripts to PHP.

use std::path::Path;
use std::rc::Rc;

use super::site::{Folder, Listener, Site};
use super::tree::{self, Config, Directive, Filter, MAX_NESTING, Word};
use crate::error::Result;

/// A site block.
pub(crate) struct Block<'a> {
    pub(crate) site: Site,
    /// Its `php_fastcgi`, whose last argument is PHP's address.
    pub(crate) pass: &'a Directive,
}

pub(super) fn read(file: &Path, filter: Filter) -> Result<Config> {
    let mut config = Config::default();
    config.directives = read_file(&mut config, file, 0, filter)?;
    Ok(config)
}

fn read_file(
    config: &mut Config,
    path: &Path,
    depth: usize,
    filter: Filter,
) -> Result<Vec<Directive>> {
    let (file, text) = config.load(path, depth, filter)?;
    parse(&file, &text, |pattern| {
        let mut imported = Vec::new();
        for path in tree::matching_files(&path.with_file_name(pattern)) {
            imported.extend(read_file(config, &path, depth + 1, filter)?);
        }
        Ok(imported)
    })
}

pub(super) fn parse(
    file: &Rc<Path>,
    text: &str,
    mut import: impl FnMut(&str) -> Result<Vec<Directive>>,
) -> Result<Vec<Directive>> {
    let (mut open, mut current) = (Vec::<(Directive, Vec<Directive>)>::new(), Vec::new());
    let mut end = 0;
    for line in text.split_inclusive('\n') {
        let mut words = words(line, end);
        end += line.len();
        let (Some(first), Some(last)) = (words.first(), words.last()) else {
            continue;
        };
        let (span, opens) = (first.span.start..last.span.end, last.text == "{");
        if let Some((mut outer, before)) = open.pop_if(|_| first.text == "}") {
            outer.block = std::mem::replace(&mut current, before);
            current.push(outer);
            continue;
        }
        words.truncate((words.len() - usize::from(opens)).max(1));
        let mut directive = Directive {
            is_transparent: words[0].text == "import",
            words,
            block: Vec::new(),
            file: file.clone(),
            span,
        };
        if directive.is_transparent {
            directive.block = import(directive.argument(0))?;
        }
        match opens && open.len() < MAX_NESTING {
            true => open.push((directive, std::mem::take(&mut current))),
            false => current.push(directive),
        }
    }
    Ok(current)
}

fn words(line: &str, offset: usize) -> Vec<Word> {
    let mut at = offset;
    let all = line.split(|c: char| c.is_ascii_whitespace()).map(|text| {
        let start = at + text.len() - text.trim_start_matches('"').len();
        let bare = text.trim_matches('"');
        at += text.len() + 1;
        Word {
            text: bare.into(),
            span: start..start + bare.len(),
        }
    });
    let words = all.filter(|word| !word.text.is_empty());
    words
        .take_while(|word| !word.text.starts_with('#'))
        .collect()
}

/// The site blocks that run the shop in `root`.
pub(crate) fn blocks<'a>(config: &'a Config, root: &Path) -> Vec<Block<'a>> {
    let top = config.top();
    let is_site = |it: &&&Directive| !it.is_transparent && !it.name().starts_with(['(', '{']);
    let of_shop = top.iter().filter(is_site).filter_map(|block| {
        let mut all = block.descendants();
        let imported = all.iter().filter(|it| it.is_transparent);
        let snippets = Vec::from_iter(imported.map(|it| format!("({})", it.argument(0))));
        let snippets = top
            .iter()
            .filter(|it| snippets.iter().any(|name| it.is(name)));
        all.extend(snippets.flat_map(|it| it.descendants()));

        let mut roots = all.iter().filter(|it| it.is("root"));
        let folder = roots.find_map(|it| Folder::of(it.arguments().last()?.as_ref(), root))?;
        let pass = *all
            .iter()
            .find(|it| it.is("php_fastcgi") && it.words.len() > 1)?;
        let bind = all.iter().find(|it| it.is("bind")).map(|it| it.argument(0));
        let mut site = describe(block, bind.unwrap_or_default());
        site.folder = folder;
        site.rewrites_bodies = all.iter().any(|it| it.is("replace") || it.is("templates"));
        for upstream in pass
            .arguments()
            .filter(|it| !it.starts_with(['/', '@', '*']))
        {
            site.add_address(upstream.replacen("unix/", "unix:", 1));
        }
        Some(Block { site, pass })
    });
    of_shop.collect()
}

fn describe(block: &Directive, bind: &str) -> Site {
    let mut site = Site {
        file: block.file.to_path_buf(),
        ..Site::default()
    };
    for word in &block.words {
        let address = word.text.trim_end_matches(',');
        let rest = address.rsplit("://").next().unwrap_or_default();
        let (name, port) = rest.split_once(':').unwrap_or((rest, ""));
        let is_secure = !(address.starts_with("http://") || name.is_empty() || port == "80");
        let usual = if is_secure { "443" } else { "80" };
        let port = if port.is_empty() { usual } else { port };
        site.names.push(name.into());
        site.listeners
            .extend(Listener::parse(&format!("{bind}:{port}"), is_secure));
    }
    site
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_word_stands_at_its_place_however_many_quotes_it_has() {
        let line = r#"a "b" """é"" c"#;
        let places = super::words(line, 0)
            .into_iter()
            .map(|word| &line[word.span]);
        assert_eq!(Vec::from_iter(places), ["a", "b", "é", "c"]);
    }
}
