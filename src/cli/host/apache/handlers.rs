//! Works out which handler Apache gives a script, by the order in which it merges sections.

use std::path::Path;

use crate::cli::host::site::is_same_file;
use crate::cli::host::tree::{Directive, is_match};

/// A handler, and the expression under which it is the one. No conditions mean always.
#[derive(PartialEq, Eq, Hash, Clone)]
pub(crate) struct Handler {
    pub(crate) name: String,
    pub(crate) conditions: Vec<String>,
}

/// Later ones win.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    ByExtension,
    Server,
    /// By the length of the folder's path.
    Directory(usize),
    Files,
    FilesInDirectory,
    Location,
}

#[derive(Clone)]
struct Place {
    stage: Stage,
    /// One for each `<If>` around it. `None` is one that holds for any script that exists.
    conditions: Vec<Option<String>>,
}

pub(super) struct Search<'a> {
    file: &'a Path,
    uri: &'a str,
    found: Vec<(Place, String)>,
}

impl<'a> Search<'a> {
    pub(super) fn new(file: &'a Path, uri: &'a str) -> Self {
        let found = Vec::new();
        Self { file, uri, found }
    }

    pub(super) fn in_server(&mut self, directives: &[&Directive]) {
        self.start(directives, Stage::Server);
    }

    pub(super) fn in_htaccess(&mut self, directives: &[&Directive], folder: &Path) {
        self.start(directives, Stage::Directory(folder.components().count()));
    }

    /// Each handler that can win, under conditions that exclude the others.
    pub(super) fn winners(mut self) -> Vec<Handler> {
        (self.found).sort_by_key(|(place, _)| (place.conditions.len(), place.stage));
        let (mut winners, mut overruling) = (Vec::new(), Vec::new());
        for (place, name) in self.found.into_iter().rev() {
            let own = Vec::from_iter(place.conditions.into_iter().flatten());
            let conditions = [&own[..], &overruling].concat();
            winners.push(Handler { name, conditions });
            if own.is_empty() {
                break;
            }
            overruling.push(format!("!({})", own.join(" && ")));
        }
        winners
    }

    fn start(&mut self, directives: &[&Directive], stage: Stage) {
        let conditions = Vec::new();
        self.visit(directives, &Place { stage, conditions });
    }

    fn visit(&mut self, directives: &[&Directive], place: &Place) {
        let mut untaken = Vec::new();
        for directive in directives {
            let (name, mut place) = (directive.name().to_ascii_lowercase(), place.clone());
            let is_for_php = || {
                directive
                    .arguments()
                    .any(|it| it.trim_start_matches('.') == "php")
            };
            match name.as_str() {
                "sethandler" => self.found.push((place, directive.argument(0).into())),
                "addhandler" if is_for_php() => {
                    place.stage = Stage::ByExtension;
                    self.found.push((place, directive.argument(0).into()));
                }
                "<if" | "<elseif" | "<else" => {
                    if name == "<if" {
                        untaken.clear();
                    }
                    let own = (name != "<else").then(|| format!("({})", directive.argument(0)));
                    let is_met = |it: &&String| {
                        is_match(r"^\(\s*-f\s+.?%\{(REQUEST|SCRIPT)_FILENAME\}.?\s*\)$", it)
                    };
                    let all = untaken.iter().chain(own.iter().filter(|it| !is_met(it)));
                    let all = Vec::from_iter(all.cloned()).join(" && ");
                    place.conditions.push((!all.is_empty()).then_some(all));
                    untaken.extend(own.map(|own| format!("!{own}")));
                    self.visit(&directive.inside(), &place);
                }
                _ => {
                    if let Some(stage) = self.stage_of(&name, directive, place.stage) {
                        place.stage = stage;
                        self.visit(&directive.inside(), &place);
                    }
                }
            }
        }
    }

    /// `None` unless this is a section that applies to the script.
    fn stage_of(&self, name: &str, section: &Directive, outer: Stage) -> Option<Stage> {
        let argument = section.arguments().last()?;
        let is_regex = name.ends_with("match") || section.argument(0) == "~";
        let takes = |text: &str| match is_regex {
            true => is_match(argument, text),
            false => {
                glob::Pattern::new(argument.trim_end_matches('/')).is_ok_and(|it| it.matches(text))
            }
        };
        let takes_folder = |folder: &Path| {
            takes(&folder.to_string_lossy()) || is_same_file(folder, argument.as_ref())
        };
        match name.trim_end_matches("match") {
            "<directory" => {
                (self.file.ancestors().skip(1).find(|it| takes_folder(it))).map(|folder| {
                    Stage::Directory(if is_regex {
                        usize::MAX
                    } else {
                        folder.components().count()
                    })
                })
            }
            "<files" => takes(self.file.file_name()?.to_str()?).then_some(match outer {
                Stage::Directory(_) => Stage::FilesInDirectory,
                _ => Stage::Files,
            }),
            "<location" => (takes(self.uri)
                || (!is_regex && Path::new(self.uri).starts_with(argument)))
            .then_some(Stage::Location),
            _ => None,
        }
    }
}
