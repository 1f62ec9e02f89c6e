//! `@import`. less.php 3 reads a file when evaluation reaches its import. less.php 5 reads all
//! files first, those with variables in their names last, and splices them in later.

use std::collections::VecDeque;

use super::Evaluator;
use super::scope::Scope;
use super::tree::{self, Block, CssImport, Import, Imported, Node, Passage, Preloaded, Visibility};
use crate::error::{Error, Result, show};
use crate::sources::File;
use crate::syntax::Text;
use crate::value::{Template, Value};
use crate::{Dialect, paths};

/// Imports whose file is not known until more variables are, each with its scope.
type Deferred<'a> = VecDeque<(&'a Import<'a>, Scope<'a>)>;

impl<'a> Evaluator<'a> {
    /// Replaces the imports of `block`, which is the innermost scope, by what they bring in.
    pub(super) fn splice_imports(&mut self, block: &Block<'a>) -> Result<()> {
        let mut has_imports = false;
        for slot in block.slots() {
            if let Node::Import(import) = slot.get() {
                let mut nodes = Vec::new();
                self.import(import, false, &mut nodes)?;
                slot.set(Node::Expansion(
                    self.alloc(tree::slots(&nodes, self.job.arena)),
                ));
                block.caches.forget_variables();
                has_imports = true;
            }
        }
        if has_imports {
            block.replace(tree::slots(
                &block.nodes().collect::<Vec<_>>(),
                self.job.arena,
            ));
        }
        Ok(())
    }

    /// Appends what `import` brings in. `repeats` says that it is within an `@import (multiple)`.
    fn import(
        &mut self,
        import: &'a Import<'a>,
        repeats: bool,
        nodes: &mut Vec<Node<'a>>,
    ) -> Result<()> {
        let (syntax, budget) = (import.syntax, self.job.budget);
        let spliced = budget.in_rule(|| {
            let content = match self.dialect.is_v3() {
                true => self.content_v3(import, repeats)?,
                false => self.content_v5(import)?,
            };
            let start = nodes.len();
            for node in content.into_iter().flat_map(Block::nodes) {
                match node {
                    Node::Import(inner) => {
                        self.import(
                            inner,
                            repeats || syntax.options.multiple == Some(true),
                            nodes,
                        )?;
                    }
                    // A stylesheet left to the browser keeps its own queries.
                    Node::CssImport(_) => {
                        nodes.push(node);
                        return Ok(());
                    }
                    _ => nodes.push(node),
                }
            }
            if let (Some(queries), Some(_)) = (syntax.queries, content) {
                let body = Block::of(&nodes.split_off(start), self.job.arena);
                nodes.push(self.unevaluated_media(queries, body, syntax.pos, false));
            }
            Ok(())
        });
        spliced.map_err(|error| error.at(syntax.pos).reached_from(syntax.pos))
    }

    fn content_v3(&mut self, import: &Import<'a>, repeats: bool) -> Result<Option<&'a Block<'a>>> {
        let options = import.syntax.options;
        let target = self.value(import.syntax.target)?;
        let mut name = target_name(target)?.to_vec();
        if matches!(target, Value::Quoted(_)) && options.less.is_none() && !options.inline {
            name = paths::with_default_extension(&name);
        }
        let name = paths::without_query(&name);
        let is_css = (options.less).map_or_else(|| is_css_v3(name, self.dialect), |less| !less);

        // Writing `(once)` has the effect of `(multiple)`.
        let may_repeat = !import.importer.is_reference && (repeats || options.multiple.is_some());
        let is_spent =
            |evaluator: &Self, path: &[u8]| !may_repeat && evaluator.imported.contains(path);
        if is_css && !options.inline {
            let path = self.job.sources.resolve(import.importer.path, name);
            let is_missing = || {
                Ok::<_, Error>(paths::is_remote(name) || self.job.sources.bytes(&path)?.is_none())
            };
            if is_spent(self, &path) || (options.optional && is_missing()?) {
                return Ok(None);
            }
            return self.css_import(import, target).map(Some);
        }
        let imported = self.read(import, name, is_spent)?;
        self.imported.extend(imported.map(|imported| imported.path));
        Ok(imported.map(|imported| imported.content))
    }

    fn content_v5(&mut self, import: &'a Import<'a>) -> Result<Option<&'a Block<'a>>> {
        Ok(match import.preloaded.get() {
            Preloaded::NotYet if !is_css_v5(import, import.syntax.target) => {
                return Err(Error::unsupported(
                    "less.php does not read this @import in time",
                ));
            }
            Preloaded::NotYet | Preloaded::Css if !import.importer.is_reference => {
                let target = self.value(import.syntax.target)?;
                Some(self.css_import(import, target)?)
            }
            Preloaded::Once(Imported { content, path }) => {
                self.context.spliced.insert(path).then_some(content)
            }
            Preloaded::Multiple(imported) => Some(imported.content),
            _ => None,
        })
    }

    fn css_import(&mut self, import: &Import<'a>, mut target: Value<'a>) -> Result<&'a Block<'a>> {
        if let Value::Quoted(quoted) = target {
            let is_relative =
                !quoted.text.is_empty() && paths::is_relative(quoted.text, self.dialect);
            let prefix = if is_relative {
                import.importer.url_prefix
            } else {
                b""
            };
            let url = self.slice(&paths::normalize(&[prefix, quoted.text].concat()));
            target = Value::Quoted(self.alloc(quoted.with_text(url)));
        }
        let queries = import
            .syntax
            .queries
            .map(|queries| self.value(queries))
            .transpose()?;
        Ok(Block::of(
            &[Node::CssImport(self.alloc(CssImport { target, queries }))],
            self.job.arena,
        ))
    }

    /// Reads the file called `name`, or that with `.less` added. `None` if it `is_spent`, or
    /// missing and optional.
    fn read(
        &mut self,
        import: &Import<'a>,
        name: &[u8],
        is_spent: impl Fn(&Self, &[u8]) -> bool,
    ) -> Result<Option<Imported<'a>>> {
        let (options, importer, sources) =
            (import.syntax.options, import.importer, self.job.sources);
        let resolved = sources.resolve(importer.path, name);
        for suffix in ["", ".less"] {
            let path = self.slice(&[&resolved, suffix.as_bytes()].concat());
            if is_spent(self, path) {
                return Ok(None);
            }
            let content = if options.inline {
                let Some(text) = sources.bytes(path)? else {
                    continue;
                };
                let visibility = Visibility::new(importer.is_reference && self.dialect.is_v5());
                Block::of(
                    &[Node::Inline(self.alloc(Passage { text, visibility }))],
                    self.job.arena,
                )
            } else {
                let Some(source) = sources.sheet(path)? else {
                    continue;
                };
                let outer_prefix = if name.starts_with(b"/") {
                    b""
                } else {
                    importer.url_prefix
                };
                let url_prefix = self.slice(&paths::normalize(
                    &[outer_prefix, paths::folder(name)].concat(),
                ));
                let is_reference = options.reference || importer.is_reference;
                match self.link_file(File {
                    source,
                    path,
                    url_prefix,
                    is_reference,
                }) {
                    Err(_) if options.optional && self.dialect.is_v5() => return Ok(None),
                    linked => linked?,
                }
            };
            return Ok(Some(Imported { content, path }));
        }
        match options.optional {
            true => Ok(None),
            // less.php goes on to look in the web root and in the whole file system.
            false if name.starts_with(b"/") => Err(Error::unsupported(not_found(name))),
            false => Err(Error::new(not_found(&resolved))),
        }
    }

    pub(super) fn preload_imports(&mut self, sheet: &'a Block<'a>) -> Result<()> {
        let mut deferred = Deferred::new();
        self.preload_block(sheet, Scope::default(), false, &mut deferred)?;
        while let Some((import, scope)) = deferred.pop_front() {
            self.preload(import, scope, false, &mut deferred)?;
        }
        Ok(())
    }

    fn preload_block(
        &mut self,
        block: &'a Block<'a>,
        outer: Scope<'a>,
        repeats: bool,
        deferred: &mut Deferred<'a>,
    ) -> Result<()> {
        let scope = outer.enter(block, self.job.arena);
        for node in block.nodes() {
            let inner = match node {
                Node::Ruleset(ruleset)
                | Node::AtRule(&tree::AtRule {
                    body: Some(ruleset),
                    ..
                }) => ruleset.body,
                Node::Media(media) => media.body.get().body,
                Node::Mixin(mixin) => mixin.body,
                Node::Declaration(declaration) => match declaration.value.get() {
                    Value::Block(detached) => self.link_detached(detached)?,
                    _ => continue,
                },
                Node::Import(import) => {
                    match unwrap_url(import.syntax.target) {
                        target if is_css_v5(import, target) => {}
                        Value::Quoted(quoted) if quoted.template == Template::None => {
                            self.preload(import, scope, repeats, deferred)?;
                        }
                        _ => deferred.push_back((import, scope)),
                    }
                    continue;
                }
                _ => continue,
            };
            let budget = self.job.budget;
            budget.in_rule(|| self.preload_block(inner, scope, repeats, deferred))?;
        }
        Ok(())
    }

    fn preload(
        &mut self,
        import: &'a Import<'a>,
        scope: Scope<'a>,
        repeats: bool,
        deferred: &mut Deferred<'a>,
    ) -> Result<()> {
        let (syntax, budget) = (import.syntax, self.job.budget);
        let loaded = budget.in_rule(|| {
            let target = unwrap_url(syntax.target);
            let Ok(target) = self.within(scope, |evaluator| evaluator.value(target)) else {
                import.preloaded.set(Preloaded::Css);
                return Ok(());
            };
            if is_css_v5(import, target) {
                return Ok(());
            }
            let name = target_name(target)?;
            let mut name = paths::without_query(name).to_vec();
            if syntax.options.less.is_none() && !syntax.options.inline {
                name = paths::with_default_extension(&name);
            }
            let may_repeat = repeats || syntax.options.multiple == Some(true);
            let is_spent =
                |evaluator: &Self, path: &[u8]| !may_repeat && evaluator.imported.contains(path);
            let Some(imported) = self.read(import, &name, is_spent)? else {
                import.preloaded.set(Preloaded::Skipped);
                return Ok(());
            };
            import.preloaded.set(if may_repeat {
                Preloaded::Multiple(imported)
            } else {
                Preloaded::Once(imported)
            });
            if !syntax.options.inline {
                self.imported.insert(imported.path);
            }
            self.preload_block(imported.content, scope, may_repeat, deferred)
        });
        loaded.map_err(|error| error.at(syntax.pos).reached_from(syntax.pos))
    }
}

fn not_found(path: &[u8]) -> String {
    format!("cannot find `{}` to import", show(path))
}

fn unwrap_url(target: Value<'_>) -> Value<'_> {
    match target {
        Value::Url(url) => url.target,
        _ => target,
    }
}

fn target_name(target: Value<'_>) -> Result<Text<'_>> {
    unwrap_url(target)
        .text()
        .ok_or_else(|| Error::new("@import needs the name of a file"))
}

/// Whether less.php 3 leaves the import of `name`, which has no query, to the browser.
fn is_css_v3(name: &[u8], dialect: Dialect) -> bool {
    if dialect.is_v3_1() {
        let mut parts = name.split(|byte| matches!(byte, b'?' | b';'));
        return parts.any(|part| part.ends_with(b"css"));
    }
    let extension = name.last_chunk::<4>();
    extension.is_some_and(|end| end.eq_ignore_ascii_case(b".css")) || paths::is_remote(name)
}

/// Whether less.php 5 leaves `import`, of `target`, to the browser.
fn is_css_v5(import: &Import<'_>, target: Value<'_>) -> bool {
    let name = paths::without_query(unwrap_url(target).text().unwrap_or_default());
    let mut parts = name.split(|byte| matches!(byte, b'?' | b';'));
    let has_css_name =
        parts.any(|part| matches!(part, [.., b'#' | b'.' | b'&' | b'/', b'c', b's', b's']));
    let options = import.syntax.options;
    !options.inline
        && options
            .less
            .map_or(has_css_name || paths::is_remote(name), |less| !less)
}
