//! What an expression depends on, and what it does on the way.

use std::rc::Rc;
use std::sync::LazyLock;

use regex::Regex;

use super::super::classes::is_magentos;
use super::calls::{Call, Effect};
use super::flow::Flow;
use super::frame::Frame;
use super::input::Input;
use super::value::{Inputs, Table, Value};
use crate::php::{self, INCLUDES, Member, Piece, bracketed, position_outside_brackets};

const OF_THE_REQUEST: [&str; 5] = ["$_SERVER", "$_COOKIE", "$_GET", "$_REQUEST", "$_ENV"];
const ARROWS: [&str; 3] = ["->", "?->", "::"];

/// Scripts behind a proxy set these from its headers, which changes no page.
const OF_THE_CONNECTION: [&str; 3] = ["HTTPS", "SERVER_PORT", "REQUEST_SCHEME"];

impl Flow<'_, '_> {
    pub(super) fn evaluate(&mut self, expression: &[Piece], frame: &mut Frame) -> Value {
        self.deeper(expression.len() + 1, |flow| {
            let assigns = |piece: &Piece| piece.is_any(&["=", ".=", "??="]);
            match position_outside_brackets(expression, assigns) {
                Some(at) => flow.assign(&expression[..at], &expression[at + 1..], frame),
                None => flow.terms(expression, frame),
            }
        })
    }

    fn assign(&mut self, target: &[Piece], source: &[Piece], frame: &mut Frame) -> Value {
        let value = self.evaluate(source, frame);
        let mut value = frame.settled(source, value);
        let is_of_connection = |key: &str| {
            OF_THE_CONNECTION.contains(&key) || Input::of_variable(key) == Some(Input::Address)
        };
        let mut keys = target.iter().filter_map(Piece::string);
        match target {
            _ if keys.any(is_of_connection) => {}
            [array, ..] if array.is_any(&OF_THE_REQUEST) => {
                self.note(Effect::Page, value.inputs.clone());
            }
            [all, _, Piece::Text(name), ..] if all.is("$GLOBALS") => {
                self.put_global(&format!("${name}"), &value);
            }
            [this, arrow, name, ..] if arrow.is("::") || this.is("$this") => {
                let name = name.text().trim_start_matches('$');
                let key = (frame.class.clone(), name.into());
                self.properties.entry(key).or_default().add(&value);
            }
            _ => {
                let is_list = target.first().is_some_and(|it| it.is_any(&["list", "["]));
                let is_variable = |piece: &&Piece| matches!(piece, Piece::Variable(_));
                // In `$a && $b[$c] = 1`, only `$b` is assigned to.
                let last = target
                    .rsplit(|it| it.is_any(&["&&", "||", "and", "or"]))
                    .next();
                let variables = last.unwrap_or_default().iter().filter(is_variable);
                for variable in variables.take(if is_list { usize::MAX } else { 1 }) {
                    self.put(variable.text(), &value, frame);
                }
                value.inputs.extend(self.terms(target, frame).inputs);
            }
        }
        value
    }

    fn terms(&mut self, mut rest: &[Piece], frame: &mut Frame) -> Value {
        let (mut all, outer) = (Value::default(), frame.conditions.clone());
        while let [first, after @ ..] = rest {
            if first.is_any(&["&&", "||", "and", "or", "?", "??"]) {
                frame.conditions.extend(all.inputs.iter().cloned());
            }
            all.is_computed |= first.is(".");
            if let Some(value) = self.construct(first, after, frame) {
                all.add(&value);
                break;
            }
            let mut term;
            (term, rest) = self.start_of_term(rest, frame);
            while let Some(longer) = self.access(&term, rest, frame) {
                (term, rest) = longer;
            }
            if !matches!(first, Piece::Sign(_)) || first.is_any(&["(", "[", "{"]) {
                all.add(&term);
            }
        }
        frame.conditions = outer;
        all
    }

    /// A word of the language that takes all that follows it.
    fn construct(&mut self, word: &Piece, rest: &[Piece], frame: &mut Frame) -> Option<Value> {
        let effect = match word {
            _ if word.is_any(&INCLUDES) => None,
            _ if word.is_any(&["exit", "die", "throw"]) => Some(Effect::Rule),
            _ if word.is_any(&["echo", "print"]) => Some(Effect::Page),
            _ => {
                self.trace.is_incomplete |= word.is("eval");
                return None;
            }
        };
        let value = self.evaluate(rest, frame);
        let mut inputs = &value.inputs | &frame.deciding();
        match effect {
            None => self.include(rest, frame),
            // Further down, it is a library that checks its arguments.
            Some(_) if word.is("throw") && (frame.is_in_try || !self.is_near_the_top()) => {}
            Some(effect) => {
                // An exception is mostly for a fault, and no rule about the time or a file.
                inputs.retain(|it| !word.is("throw") || !matches!(it, Input::Time | Input::Flag));
                self.note(effect, inputs);
            }
        }
        Some(value)
    }

    /// Takes at least one piece of `pieces`.
    fn start_of_term<'p>(
        &mut self,
        pieces: &'p [Piece],
        frame: &mut Frame,
    ) -> (Value, &'p [Piece]) {
        let [first, rest @ ..] = pieces else {
            return (Value::default(), pieces);
        };
        let is_called = rest.first().is_some_and(|next| next.is("("));
        let mut value = match first {
            _ if first.is_any(&["(", "[", "{"]) => {
                let (inside, rest) = bracketed(pieces);
                let mut value = self.evaluate(inside, frame);
                value.table = value.table.filter(|_| first.is("("));
                return (value, rest);
            }
            _ if first.is("function") => return self.closure(rest, frame),
            _ if first.is_any(&["$this", "self", "static", "parent"]) => {
                Value::of_class(&frame.class)
            }
            _ if first.is("array") => Value::default(),
            Piece::Name(name) if is_called => {
                return self.invoke(&Value::default(), name, rest, frame);
            }
            Piece::Text(text) => return (self.string(text, frame), rest),
            Piece::Class(class) => Value::of_class(class),
            _ if first.is("$GLOBALS") => {
                let (key, rest) = bracketed(rest);
                let name = format!("${}", key.first().map_or("", Piece::text));
                return (self.globals.get(&name).cloned().unwrap_or_default(), rest);
            }
            Piece::Variable(name) => self.variable(name, frame),
            Piece::Name(name) => self.globals.get(name).cloned().unwrap_or_default(),
            Piece::Sign(_) => Value::default(),
        };
        value.label = first.text().to_ascii_lowercase();
        match first.text() {
            "$_SESSION" => drop(value.inputs.insert(Input::Session)),
            "$_COOKIE" => value.hold(Table::Cookies),
            "$_GET" | "$_REQUEST" => value.hold(Table::Parameters),
            _ => {}
        }
        (value, rest)
    }

    /// It runs where it is written, since code that we do not read may call it.
    fn closure<'p>(&mut self, pieces: &'p [Piece], frame: &mut Frame) -> (Value, &'p [Piece]) {
        let start = pieces.iter().position(|piece| piece.is("{"));
        let (signature, rest) = pieces.split_at(start.unwrap_or(pieces.len()));
        let (body, rest) = bracketed(rest);
        let mut inner = frame.for_closure();
        self.block(body, &mut inner);
        for reference in signature.windows(2).filter(|pair| pair[0].is("&")) {
            let name = reference[1].text();
            self.put(name, &self.variable(name, &inner), frame);
        }
        inner.returned.closure = Some(Rc::new(Member {
            name: "{closure}".into(),
            is_method: true,
            is_public: true,
            signature: signature.into(),
            body: body.into(),
        }));
        (inner.returned, rest)
    }

    fn string(&mut self, text: &str, frame: &mut Frame) -> Value {
        static VARIABLE: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r#"(\$\w+)(?:->(\w+)|\[['"]?([\w.-]+))?"#).expect("a valid pattern")
        });
        let mut value = Value::of_text(text);
        value.inputs.extend(Input::of_variable(text));
        let has_variables = text.starts_with(['"', '<']);
        for found in VARIABLE.captures_iter(text).filter(|_| has_variables) {
            let sign = |sign: &str| Piece::Sign(sign.into());
            let mut pieces = vec![Piece::Variable(found[1].into())];
            if let Some(name) = found.get(2) {
                pieces.extend([sign("->"), Piece::Name(name.as_str().into())]);
            } else if let Some(key) = found.get(3) {
                pieces.extend([sign("["), Piece::Text(key.as_str().into()), sign("]")]);
            }
            value.add(&self.evaluate(&pieces, frame));
            value.is_computed = true;
        }
        value
    }

    /// `term` with the index, member or call that `pieces` starts with, if any.
    fn access<'p>(
        &mut self,
        term: &Value,
        pieces: &'p [Piece],
        frame: &mut Frame,
    ) -> Option<(Value, &'p [Piece])> {
        match pieces {
            [open, ..] if open.is("[") => {
                let (key, rest) = bracketed(pieces);
                Some((term.entry(self.evaluate(key, frame)), rest))
            }
            [arrow, name, rest @ ..] if arrow.is_any(&ARROWS) && !name.is("{") => {
                let name = name.text().trim_start_matches('$');
                Some(match rest.first().is_some_and(|next| next.is("(")) {
                    true => self.invoke(term, name, rest, frame),
                    false => (self.property(term, name, frame), rest),
                })
            }
            // A constructor, or a callable in a variable.
            [open, ..] if open.is("(") => {
                let (inside, rest) = bracketed(pieces);
                let written = php::separated(inside, ",");
                let arguments = Vec::from_iter(written.iter().map(|it| self.evaluate(it, frame)));
                let mut value = Value::default();
                if let Some(closure) = &term.closure {
                    value = self.call(&frame.class, closure, &arguments, frame);
                }
                arguments.iter().chain([term]).for_each(|it| value.add(it));
                value.table = None;
                Some((value, rest))
            }
            _ => None,
        }
    }

    fn property(&mut self, object: &Value, name: &str, frame: &Frame) -> Value {
        let class = object.class.clone().unwrap_or_default();
        if name == "class" {
            return object.clone();
        }
        let mut value = self.constant(&class, name, frame).unwrap_or_default();
        if let Some(assigned) = self.properties.get(&(class, name.into())) {
            value.add(assigned);
        }
        value.inputs.extend(object.inputs.iter().cloned());
        value.label = name.to_ascii_lowercase();
        value
    }

    /// Calls a method of `object`, or a function. `pieces` starts with the arguments.
    fn invoke<'p>(
        &mut self,
        object: &Value,
        name: &str,
        pieces: &'p [Piece],
        frame: &mut Frame,
    ) -> (Value, &'p [Piece]) {
        let (inside, rest) = bracketed(pieces);
        let written = php::separated(inside, ",");
        let mut arguments = Vec::from_iter(written.iter().map(|it| self.evaluate(it, frame)));
        if !name.eq_ignore_ascii_case("function_exists") {
            self.run_callbacks(&mut arguments, frame);
        }
        let class = object.class.as_deref().unwrap_or_default();
        let receiver = format!("{} {class}", object.label).to_ascii_lowercase();
        let lower = name.trim_start_matches('\\').to_ascii_lowercase();
        let call = Call {
            name: &lower,
            receiver: receiver.trim(),
            arguments: &arguments,
        };
        match (call.name, &arguments[..]) {
            ("get" | "has", [key, ..]) if object.table.is_some() => {
                return (object.entry(key.clone()), rest);
            }
            ("array_key_exists", [key, all]) => return (all.entry(key.clone()), rest),
            ("define", [name, value]) => {
                name.texts
                    .iter()
                    .for_each(|name| self.put_global(name, value));
            }
            ("toarray", []) if object.table.is_some() => return (object.clone(), rest),
            _ => {}
        }
        let mut value = match self.follow(&call, class, frame) {
            Some(returned) => returned,
            None => self.guess(&call, class, frame),
        };
        if let ("preg_match" | "preg_match_all", [_, _, [Piece::Variable(result)], ..])
        | ("parse_str", [_, [Piece::Variable(result)]]) = (call.name, &written[..])
        {
            self.put(result, &value, frame);
        }
        value.inputs.extend(object.inputs.iter().cloned());
        value.label = lower;
        (value, rest)
    }

    /// An argument that names a function of the script stands for what that returns.
    fn run_callbacks(&mut self, arguments: &mut [Value], frame: &Frame) {
        for at in 0..arguments.len() {
            let name = arguments[at]
                .only_text()
                .filter(|name| !self.is_calling(name));
            let function = name.and_then(|name| self.functions.get(&name.to_ascii_lowercase()));
            if let Some(function) = function.cloned() {
                let returned = self.call("", &function, &arguments[at + 1..], frame);
                arguments[at].inputs.extend(returned.inputs);
            }
        }
    }

    /// `None` unless the code that is called can be read.
    fn follow(&mut self, call: &Call, class: &str, frame: &Frame) -> Option<Value> {
        if call.is_on_a_detector() || call.only_records() {
            return None;
        }
        let returned = self.method(class, call.name, call.arguments, frame);
        returned.or_else(|| {
            let may_be_declared = !self.is_calling(call.name) && !is_magentos(class);
            let function = self.functions.get(call.name).filter(|_| may_be_declared);
            let Some(function) = function.cloned() else {
                self.note_call_on(class, frame);
                return None;
            };
            Some(self.call("", &function, call.arguments, frame))
        })
    }

    fn guess(&mut self, call: &Call, class: &str, frame: &Frame) -> Value {
        let mut value = Value::default();
        if call.only_records() {
            return value;
        }
        call.arguments.iter().for_each(|it| value.add(it));
        match (call.effect(), call.arguments) {
            // A consent tool removes cookies at the next miss, and by JavaScript.
            (Some(effect), _) if call.name == "deletecookie" => self.note(effect, Inputs::new()),
            (Some(effect @ Effect::Cookie(_)), arguments) => {
                let mut inputs = frame.deciding();
                inputs.retain(|input| !matches!(input, Input::Parameter(_)));
                inputs.extend(
                    arguments
                        .get(1)
                        .into_iter()
                        .flat_map(|it| it.inputs.clone()),
                );
                self.note(effect, inputs);
            }
            (Some(effect), _) => self.note(effect, &value.inputs | &frame.deciding()),
            (None, _) => {}
        }
        value.inputs.extend(call.reads());
        value.table = value.table.filter(|_| call.keeps_keys());
        if let Some(table) = call.table() {
            value.hold(table);
        }
        value.is_computed = true;
        // The object manager is told a class, and a factory is named after one.
        value.class = match (call.name, class.strip_suffix("Factory")) {
            ("create", Some(made)) => Some(made.into()),
            ("get" | "create", _) => value.class.or_else(|| {
                let named = value.texts.first().filter(|text| text.contains('\\'))?;
                Some(named.trim_start_matches('\\').into())
            }),
            _ => None,
        };
        value
    }
}
