//! Follows what a visitor sends through code, statement by statement, to where it changes the answer.
//!
//! Every branch is taken once, and a variable keeps all that was ever put into it. So an address
//! that only reaches a log changes nothing, and one that decides about an `exit` is a rule.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use indexmap::IndexSet;

use super::super::classes::{Classes, is_magentos};
use super::calls::Effect;
use super::frame::Frame;
use super::input::Input;
use super::value::{Inputs, Value};
use crate::files::text;
use crate::php::{self, Class, Includer, Member, Piece, Statement};

/// Beyond these, code is not followed. They bound the time and the stack for any input.
const MAX_STEPS: usize = 200_000;
const MAX_NESTING: usize = 96;

/// What one hook or script was found to do.
#[derive(Default)]
pub(super) struct Trace {
    pub(super) effects: BTreeMap<Effect, Inputs>,
    /// All that it reads, with the strings that stand beside each.
    pub(super) reads: BTreeMap<Input, IndexSet<String>>,
    /// Whether it runs code that cannot be read.
    pub(super) is_incomplete: bool,
}

pub(super) struct Flow<'a, 'b> {
    classes: &'a mut Classes<'b>,
    root: &'a Path,
    pub(super) trace: Trace,
    /// By class and name.
    pub(super) properties: HashMap<(String, String), Value>,
    /// Variables, with their dollar sign, and constants.
    pub(super) globals: HashMap<String, Value>,
    /// Those that scripts declare, by their name in lower case.
    pub(super) functions: HashMap<String, Rc<Member>>,
    lineages: HashMap<String, Rc<[Rc<Class>]>>,
    /// Entry scripts that are read on their own.
    pub(super) entry_points: HashSet<PathBuf>,
    included: HashSet<PathBuf>,
    calling: Vec<(String, String)>,
    steps: usize,
    nesting: usize,
}

impl<'a, 'b> Flow<'a, 'b> {
    pub(super) fn new(classes: &'a mut Classes<'b>, root: &'a Path) -> Self {
        Self {
            classes,
            root,
            trace: Trace::default(),
            properties: HashMap::new(),
            globals: HashMap::new(),
            functions: HashMap::new(),
            lineages: HashMap::new(),
            entry_points: HashSet::new(),
            included: HashSet::new(),
            calling: Vec::new(),
            steps: 0,
            nesting: 0,
        }
    }

    /// Runs a method that Magento calls. What it returns has the effect `of_result`.
    pub(super) fn hook(&mut self, class: &str, method: &Member, of_result: Option<Effect>) {
        self.lineage(class);
        let mut frame = Frame::of(class, method, &[]);
        frame.parameters = frame.variables.keys().cloned().collect();
        self.block(&method.body, &mut frame);
        if let Some(effect) = of_result {
            self.note(effect, frame.returned.inputs);
        }
    }

    /// Runs a script in the variables of `frame`, once.
    pub(super) fn script(&mut self, path: &Path, frame: &mut Frame) {
        let Some(file) = path.canonicalize().ok().filter(|file| file.is_file()) else {
            self.trace.is_incomplete = true;
            return;
        };
        if self.entry_points.contains(&file) {
            return self.note(Effect::Rule, frame.deciding());
        } else if !self.included.insert(file.clone()) {
            return;
        }
        let source = text::read_bytes(&file).ok().flatten().unwrap_or_default();
        let Some(pieces) = php::pieces_of_script(&source).map(Rc::<[Piece]>::from) else {
            self.trace.is_incomplete |= memchr::memmem::find(&source, b"<?").is_some();
            return self.note(Effect::Page, frame.deciding());
        };
        for function in Member::functions_in(&pieces) {
            (self.functions).insert(function.name.to_ascii_lowercase(), function.into());
        }
        let outer = frame.script.replace((file, pieces.clone()));
        let left_by = frame.left_by.clone();
        self.block(&pieces, frame);
        (frame.script, frame.left_by) = (outer, left_by);
    }

    pub(super) fn include(&mut self, expression: &[Piece], frame: &mut Frame) {
        let path = frame.script.as_ref().map(|(file, pieces)| {
            let given = &[("BP", self.root)];
            Includer {
                file,
                pieces,
                given,
            }
            .path(expression)
        });
        match path {
            // A class includes its templates and its tables.
            None => {}
            Some(None) => self.trace.is_incomplete = true,
            Some(Some(path)) if !path.exists() || path.ends_with("autoload.php") => {}
            Some(Some(path)) => self.script(&path, frame),
        }
    }

    pub(super) fn note(&mut self, effect: Effect, inputs: Inputs) {
        self.trace.effects.entry(effect).or_default().extend(inputs);
    }

    /// Does `work` unless a limit is reached.
    pub(super) fn deeper(&mut self, cost: usize, work: impl FnOnce(&mut Self) -> Value) -> Value {
        self.steps += cost;
        // A large library must not hide the lines that follow its call.
        let is_spent = self.steps > MAX_STEPS && !self.calling.is_empty();
        if is_spent || self.nesting == MAX_NESTING {
            return Value::default();
        }
        self.nesting += 1;
        let value = work(self);
        self.nesting -= 1;
        value
    }

    pub(super) fn block(&mut self, pieces: &[Piece], frame: &mut Frame) {
        self.run(&php::statements(pieces), frame);
    }

    fn run(&mut self, statements: &[Statement], frame: &mut Frame) {
        self.deeper(1, |flow| {
            statements.iter().for_each(|it| flow.step(it, frame));
            Value::default()
        });
    }

    fn step(&mut self, statement: &Statement, frame: &mut Frame) {
        match statement {
            Statement::Plain([word, expression @ ..]) if word.is("return") => {
                let value = self.look_at(expression, frame);
                let value = frame.settled(expression, value);
                frame.returned.add(&value);
                frame.left_by = frame.deciding();
            }
            Statement::Plain([word, label @ ..]) if word.is("case") => {
                let mut value = self.evaluate(label, frame);
                value.inputs = frame.conditions.clone();
                self.note_reads(&value);
            }
            Statement::Plain([word, names @ ..]) if word.is("global") => {
                frame
                    .globals
                    .extend(names.iter().map(|it| it.text().into()));
            }
            Statement::Plain(expression) => drop(self.look_at(expression, frame)),
            Statement::Conditional(condition, body) => {
                let parts = php::separated(condition, "as");
                let mut value = self.look_at(parts.first().copied().unwrap_or_default(), frame);
                value.table = None;
                for item in parts.iter().skip(1).copied().flatten() {
                    if let Piece::Variable(name) = item {
                        frame.variables.insert(name.clone(), value.clone());
                    }
                }
                let outer = frame.conditions.clone();
                frame.conditions.extend(value.inputs);
                self.run(body, frame);
                frame.conditions = outer;
            }
            Statement::Try(body) => {
                let outer = std::mem::replace(&mut frame.is_in_try, true);
                self.run(body, frame);
                frame.is_in_try = outer;
            }
        }
    }

    pub(super) fn variable(&self, name: &str, frame: &Frame) -> Value {
        let mut value = frame.variables.get(name).cloned().unwrap_or_default();
        if let Some(global) = self
            .globals
            .get(name)
            .filter(|_| self.is_global(name, frame))
        {
            value.add(global);
        }
        value
    }

    pub(super) fn put(&mut self, name: &str, value: &Value, frame: &mut Frame) {
        frame.variables.entry(name.into()).or_default().add(value);
        if self.is_global(name, frame) {
            self.put_global(name, value);
        }
    }

    pub(super) fn put_global(&mut self, name: &str, value: &Value) {
        self.globals.entry(name.into()).or_default().add(value);
    }

    fn is_global(&self, name: &str, frame: &Frame) -> bool {
        frame.globals.contains(name) || (frame.script.is_some() && self.calling.is_empty())
    }

    fn look_at(&mut self, expression: &[Piece], frame: &mut Frame) -> Value {
        let value = self.evaluate(expression, frame);
        self.note_reads(&value);
        value
    }

    fn note_reads(&mut self, value: &Value) {
        for input in &value.inputs {
            let texts = self.trace.reads.entry(input.clone()).or_default();
            texts.extend(value.texts.iter().cloned());
        }
    }

    /// What a method of a third-party class returns. `None` if there is none such to read.
    pub(super) fn method(
        &mut self,
        class: &str,
        name: &str,
        arguments: &[Value],
        caller: &Frame,
    ) -> Option<Value> {
        self.member(class, name, Some(arguments), caller)
    }

    /// The same for a constant, or the first value of a property.
    pub(super) fn constant(&mut self, class: &str, name: &str, caller: &Frame) -> Option<Value> {
        self.member(class, name, None, caller)
    }

    fn member(
        &mut self,
        class: &str,
        name: &str,
        arguments: Option<&[Value]>,
        caller: &Frame,
    ) -> Option<Value> {
        let lineage = self.lineage(class);
        let is_meant = |it: &&Member| {
            it.is_method == arguments.is_some() && it.name.eq_ignore_ascii_case(name)
        };
        let mut members = lineage.iter().flat_map(|it| &it.members).filter(is_meant);
        // A method that calls itself, as by `parent::`, comes to the next of that name.
        let is_this = |it: &&(String, String)| it.0 == class && it.1.eq_ignore_ascii_case(name);
        let member = members.nth(self.calling.iter().filter(is_this).count())?;
        Some(self.call(class, member, arguments.unwrap_or_default(), caller))
    }

    pub(super) fn call(
        &mut self,
        class: &str,
        member: &Member,
        arguments: &[Value],
        caller: &Frame,
    ) -> Value {
        let mut frame = Frame {
            conditions: caller.deciding(),
            is_in_try: caller.is_in_try,
            script: caller.script.clone().filter(|_| class.is_empty()),
            ..Frame::of(class, member, arguments)
        };
        self.calling.push((class.into(), member.name.clone()));
        match member.is_method {
            true => self.block(&member.body, &mut frame),
            false => frame.returned = self.evaluate(&member.body, &mut frame),
        }
        self.calling.pop();
        frame.returned
    }

    /// Whether this is the hook or the script itself, or what that calls.
    pub(super) fn is_near_the_top(&self) -> bool {
        self.calling.len() <= 1
    }

    /// A script may load a firewall in a way of its own.
    pub(super) fn note_call_on(&mut self, class: &str, frame: &Frame) {
        let is_foreign = class.contains('\\') && !is_magentos(class);
        if frame.script.is_some() && is_foreign && self.lineage(class).is_empty() {
            self.trace.is_incomplete = true;
        }
    }

    pub(super) fn is_calling(&self, function: &str) -> bool {
        let mut calling = self.calling.iter();
        calling.any(|(class, name)| class.is_empty() && name.eq_ignore_ascii_case(function))
    }

    /// The class with its parents, whose constructors run when it is first asked for.
    fn lineage(&mut self, class: &str) -> Rc<[Rc<Class>]> {
        if let Some(known) = self.lineages.get(class) {
            return known.clone();
        }
        // An interface mostly stands for the class of the same name.
        let plain = class
            .trim_end_matches(r"\Proxy")
            .trim_end_matches("Interface");
        let names = [plain.to_owned(), plain.replace(r"\Api\", r"\Model\")];
        let mut names = names.iter().filter(|it| !it.is_empty() && !is_magentos(it));
        let found = names.find_map(|name| self.classes.lineage(name, is_magentos));
        let lineage = Rc::<[_]>::from(found.unwrap_or_default().classes);
        self.lineages.insert(class.into(), lineage.clone());
        for constructor in lineage.iter().filter_map(|it| it.member("__construct")) {
            let mut frame = Frame::of(class, constructor, &[]);
            // Any parameter may be promoted to a property.
            for (name, value) in &frame.variables {
                let key = (class.into(), name.trim_start_matches('$').into());
                self.properties.entry(key).or_default().add(value);
            }
            self.block(&constructor.body, &mut frame);
        }
        lineage
    }
}
