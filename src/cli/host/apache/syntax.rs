//! Reads Apache's syntax, and decides `<IfModule>` and the like as Apache does at its start.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::cli::host::tree::{self, Config, Directive, Filter, MAX_NESTING, Word, as_it_is};
use crate::error::Result;

/// What Apache knows before it reads its config.
#[derive(Default)]
pub(crate) struct Start {
    pub(crate) server_root: PathBuf,
    pub(crate) defined: Vec<String>,
    pub(crate) variables: HashMap<String, String>,
    /// What `-l` prints.
    pub(crate) built_in_modules: String,
}

pub(crate) fn read(file: &Path, start: Start, filter: Filter) -> Result<Config> {
    let built_in = start.built_in_modules.split_whitespace();
    let config = Config {
        modules: built_in.map(module_name).collect(),
        ..Config::default()
    };
    let mut reader = Reader {
        config,
        known: start,
        filter,
    };
    reader.config.directives = reader.file(file, 0)?;
    Ok(reader.config)
}

/// Nothing, if the file is missing or has a mistake.
pub(super) fn read_htaccess(folder: &Path, main: &Config) -> Config {
    let start = Start {
        built_in_modules: main.modules.join(" "),
        ..Start::default()
    };
    read(&folder.join(".htaccess"), start, &as_it_is).unwrap_or_default()
}

/// `ssl`, from `ssl_module` or `mod_ssl.c`.
fn module_name(name: &str) -> String {
    let name = name.trim_end_matches("_module").trim_end_matches(".c");
    name.trim_start_matches("mod_")
        .trim_start_matches("mpm_")
        .into()
}

struct Reader<'a> {
    config: Config,
    known: Start,
    filter: Filter<'a>,
}

impl Reader<'_> {
    fn file(&mut self, path: &Path, depth: usize) -> Result<Vec<Directive>> {
        let (path, text) = self.config.load(path, depth, self.filter)?;
        self.evaluate(parse(&path, &text)?, depth)
    }

    fn evaluate(&mut self, parsed: Vec<Directive>, depth: usize) -> Result<Vec<Directive>> {
        let mut kept = Vec::new();
        for mut directive in parsed {
            for word in &mut directive.words {
                word.text = self.expanded(&word.text);
            }
            let holds = self.condition(&directive);
            if holds == Some(false) || directive.is("<Macro") {
                continue;
            }
            directive.is_transparent = holds.is_some();
            directive.block = self.evaluate(std::mem::take(&mut directive.block), depth)?;
            self.obey(&mut directive, depth)?;
            kept.push(directive);
        }
        Ok(kept)
    }

    fn expanded(&self, text: &str) -> String {
        let mut pieces = text.split("${");
        let mut expanded = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let known = piece.split_once('}').and_then(|(name, rest)| {
                Some(format!("{}{rest}", self.known.variables.get(name)?))
            });
            expanded += &known.unwrap_or_else(|| format!("${{{piece}"));
        }
        expanded
    }

    /// `None` for any directive but a section that is decided at the start.
    fn condition(&self, section: &Directive) -> Option<bool> {
        let argument = section.argument(0);
        let subject = argument.trim_start_matches('!');
        let holds = match section.name().to_ascii_lowercase().as_str() {
            "<ifmodule" => self.config.modules.contains(&module_name(subject)),
            "<ifdefine" => self.known.defined.iter().any(|name| name == subject),
            "<iffile" => self.known.server_root.join(subject).exists(),
            // Such sections tell 2.2 from 2.4, and Magento needs 2.4.
            "<ifversion" => {
                subject.starts_with('>')
                    || section.argument(1).starts_with("2.4") && subject.contains('=')
            }
            "<ifdirective" | "<ifsection" => true,
            _ => return None,
        };
        Some(holds != argument.starts_with('!'))
    }

    fn obey(&mut self, directive: &mut Directive, depth: usize) -> Result<()> {
        let first = directive.argument(0).to_owned();
        let as_path = self.known.server_root.join(&first);
        match directive.name().to_ascii_lowercase().as_str() {
            "serverroot" => self.known.server_root = as_path,
            "loadmodule" => self.config.modules.push(module_name(&first)),
            "documentroot" if !first.is_empty() => {
                directive.words[1].text = as_path.display().to_string();
            }
            "define" => {
                let value = directive.argument(1).into();
                self.known.variables.insert(first.clone(), value);
                self.known.defined.push(first);
            }
            "include" | "includeoptional" => {
                directive.is_transparent = true;
                for found in tree::matching_files(&as_path) {
                    let walk = walkdir::WalkDir::new(found).follow_links(true);
                    for entry in walk.sort_by_file_name().into_iter().flatten() {
                        if entry.file_type().is_file() {
                            directive.block.extend(self.file(entry.path(), depth + 1)?);
                        }
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// A section's name keeps its `<`.
pub(in crate::cli::host) fn parse(file: &Rc<Path>, text: &str) -> Result<Vec<Directive>> {
    let (mut open, mut current) = (Vec::<(Directive, Vec<Directive>)>::new(), Vec::new());
    // The same length, so that positions hold.
    let joined = (text.replace("\\\r\n", "   ").replace("\\\n", "  ")).replace('\u{feff}', "   ");
    let mut end = 0;
    for line in joined.split_inclusive('\n') {
        let start = end + line.len() - line.trim_ascii_start().len();
        end += line.len();
        let line = line.trim_ascii();
        let mistake = |problem| tree::mistake(file, text, start, problem);
        if line.starts_with("</") {
            let closed = open.pop().ok_or_else(|| mistake("this closes nothing"));
            let (mut section, outer) = closed?;
            section.block = std::mem::replace(&mut current, outer);
            current.push(section);
        } else if !line.is_empty() && !line.starts_with('#') {
            let is_section = line.starts_with('<');
            let inner = line.rsplit_once('>').filter(|_| is_section);
            let directive = Directive {
                words: words(inner.map_or(line, |(inner, _)| inner), start),
                block: Vec::new(),
                is_transparent: false,
                file: file.clone(),
                span: start..start + line.len(),
            };
            match (is_section, open.len()) {
                (false, _) => current.push(directive),
                (_, MAX_NESTING) => {
                    return Err(mistake("sections nest deeper than the limit of 256"));
                }
                _ => open.push((directive, std::mem::take(&mut current))),
            }
        }
    }
    match open.pop() {
        Some((section, _)) => Err(tree::mistake(
            file,
            text,
            section.span.start,
            "this is never closed",
        )),
        None => Ok(current),
    }
}

fn words(line: &str, offset: usize) -> Vec<Word> {
    let (mut words, mut characters) = (Vec::new(), line.char_indices().peekable());
    while let Some(&(at, first)) = characters.peek() {
        if first.is_ascii_whitespace() {
            characters.next();
            continue;
        }
        let quote = characters
            .next_if(|(_, c)| ['"', '\''].contains(c))
            .map(|(_, c)| c);
        let (mut text, mut end) = (String::new(), line.len());
        while let Some((index, character)) = characters.next() {
            if quote.map_or(character.is_ascii_whitespace(), |quote| quote == character) {
                end = index;
                break;
            }
            let is_escaped = |(_, next): &(usize, char)| {
                character == '\\' && (*next == '\\' || Some(*next) == quote)
            };
            text.push(
                characters
                    .next_if(is_escaped)
                    .map_or(character, |(_, next)| next),
            );
        }
        let span = offset + at + usize::from(quote.is_some())..offset + end;
        words.push(Word { text, span });
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_text(text: &str) -> Result<Config> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        read(file.path(), Start::default(), &as_it_is)
    }

    #[test]
    fn only_what_apache_obeys_is_kept() {
        let config = read_text(
            "LoadModule ssl_module x\r\nDefine SITE /srv\n# Gone \\\nGone\n\
             <IfModule !mod_ssl.c>\nGone\n</IfModule>\n<IfVersion < 2.4>\nGone\n</IfVersion>\n\
             <ifmodule ssl_module>\n<IfDefine SITE>\nKept \"${SITE}/a \\\"b\" \\\n c\\.d\n</IfDefine>\n</ifmodule>",
        );
        let config = config.unwrap();
        let top = config.top();
        assert!(!top.iter().any(|it| it.is("Gone")));
        assert!(top.last().unwrap().arguments().eq(["/srv/a \"b", r"c\.d"]));
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (text, message) in [
            ("a\n</Files>", "line 2: this closes nothing"),
            ("\n\n<Files a>", "line 3: this is never closed"),
        ] {
            assert!(
                read_text(text)
                    .err()
                    .unwrap()
                    .to_string()
                    .ends_with(message)
            );
        }
    }
}
