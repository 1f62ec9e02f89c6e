//! Works out the value of an expression, or says why only PHP can.

use std::cell::Cell;
use std::collections::HashMap;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::ast::{Expression, Kind};
use super::{Array, Host, MAX_NESTING, Problem, Value, library};

type Evaluated<T = Value> = Result<T, Problem>;

/// The result of a call that PHP's own library, as we have it, does not answer.
pub(crate) type Functions<'a> = &'a dyn Fn(&str, &[Value]) -> Option<Value>;

/// How many bytes a file may copy out of its variables. Each copy can double a value.
const MAX_COPIED: usize = 64 << 20;

/// Under PHP-FPM, `getenv()` sees the request's variables too.
const PER_REQUEST: [&str; 7] = [
    "HTTP_",
    "HTTPS",
    "MAGE_RUN_",
    "REQUEST_",
    "REMOTE_",
    "SERVER_NAME",
    "SERVER_PORT",
];

/// The variables of one file, and what its host knows.
pub(super) struct Scope<'a> {
    host: &'a Host<'a>,
    functions: Functions<'a>,
    pub(super) variables: HashMap<String, Evaluated>,
    copied: Cell<usize>,
}

impl<'a> Scope<'a> {
    pub(super) fn new(host: &'a Host<'a>, functions: Functions<'a>) -> Self {
        Self {
            host,
            functions,
            variables: HashMap::new(),
            copied: Cell::new(0),
        }
    }

    pub(super) fn value(&self, expression: &Expression) -> Evaluated {
        let line = expression.line;
        match &expression.kind {
            Kind::Literal(value) => Ok(value.clone()),
            Kind::Array(items) => self.array(items),
            Kind::Variable(name) => self.variable(name, line),
            Kind::Constant(name) => self
                .constant(name)
                .ok_or_else(|| needs_php(line, &format!("the constant `{name}`"))),
            Kind::Call(name, arguments) => self.call(name, arguments, line),
            Kind::Index(pair) => self.index(&pair[0], &pair[1]),
            Kind::Chain(first, rest) => rest
                .iter()
                .try_fold(self.value(first)?, |left, (operator, right)| {
                    self.operate(operator, left, right)
                }),
            Kind::Ternary {
                condition,
                then,
                otherwise,
            } => match (self.value(condition)?, then) {
                (value, _) if !value.is_truthy() => self.value(otherwise),
                (_, Some(then)) => self.value(then),
                (value, None) => Ok(value),
            },
        }
    }

    pub(super) fn values(&self, expressions: &[Expression]) -> Evaluated<Vec<Value>> {
        expressions.iter().map(|one| self.value(one)).collect()
    }

    fn array(&self, items: &[(Option<Expression>, Expression)]) -> Evaluated {
        let mut array = Array::with_capacity(items.len());
        let mut next_index = 0_i64;
        for (key, value) in items {
            let key = match key {
                Some(key) => self.key(key)?,
                None => next_index.to_string(),
            };
            if let Some(index) = key
                .parse::<i64>()
                .ok()
                .filter(|index| index.to_string() == key)
            {
                next_index = next_index.max(index.saturating_add(1));
            }
            array.insert(key, self.value(value)?);
        }
        Ok(Value::Array(array))
    }

    fn key(&self, expression: &Expression) -> Evaluated<String> {
        match self.value(expression)? {
            number @ (Value::Bool(_) | Value::Float(_)) => Some(number.to_int().to_string()),
            other => other.to_text().map(String::from),
        }
        .ok_or_else(|| Problem::new(expression.line, "this key is not UTF-8 text or a number"))
    }

    fn variable(&self, name: &str, line: u32) -> Evaluated {
        let Some(value) = self.variables.get(name) else {
            return self
                .host
                .given(name)
                .ok_or_else(|| needs_php(line, &format!("`{name}`")));
        };
        let value = value.as_ref().map_err(Problem::clone)?;
        match size(value, MAX_NESTING).map(|size| size + self.copied.get()) {
            Some(copied @ ..MAX_COPIED) => self.copied.set(copied),
            _ => {
                return Err(Problem::new(
                    line,
                    "values outgrow the limits of 64 MiB and 256 levels",
                ));
            }
        }
        Ok(value.clone())
    }

    fn constant(&self, name: &str) -> Option<Value> {
        let text = |path: &Path| Value::String(path.as_os_str().as_bytes().into());
        match name.to_ascii_uppercase().as_str() {
            "__FILE__" => Some(text(self.host.file)),
            "__DIR__" => self.host.file.parent().map(text),
            _ => library::constant(name).or_else(|| self.host.given(name)),
        }
    }

    fn call(&self, name: &str, arguments: &[Expression], line: u32) -> Evaluated {
        if let ("getenv", [variable]) = (name, arguments) {
            return Ok(self.environment(variable)?.unwrap_or(Value::Bool(false)));
        }
        self.function(name, &self.values(arguments)?)
            .ok_or_else(|| needs_php(line, &format!("`{name}()`")))
    }

    fn function(&self, name: &str, arguments: &[Value]) -> Option<Value> {
        let ("array_filter", [Value::Array(items), Value::String(test)]) = (name, arguments) else {
            return library::call(name, arguments).or_else(|| (self.functions)(name, arguments));
        };
        let mut kept = Array::new();
        for (key, item) in items {
            let passes = self.function(str::from_utf8(test).ok()?, std::slice::from_ref(item))?;
            kept.extend(passes.is_truthy().then(|| (key.clone(), item.clone())));
        }
        Some(Value::Array(kept))
    }

    fn environment(&self, name: &Expression) -> Evaluated<Option<Value>> {
        let (line, name) = (name.line, self.key(name)?);
        if PER_REQUEST.iter().any(|prefix| name.starts_with(prefix)) {
            return Err(Problem::new(
                line,
                format!("`{name}` differs from request to request"),
            ));
        }
        Ok((self.host.environment)(&name).map(Value::String))
    }

    fn index(&self, base: &Expression, key: &Expression) -> Evaluated {
        if matches!(&base.kind, Kind::Variable(name) if name == "$_ENV") {
            return Ok(self.environment(key)?.unwrap_or_default());
        }
        match self.value(base)? {
            Value::Array(mut array) => Ok(array.swap_remove(&self.key(key)?).unwrap_or_default()),
            Value::Null => Ok(Value::Null),
            _ => Err(needs_php(key.line, "an index into what is no array")),
        }
    }

    fn operate(&self, operator: &str, left: Value, right: &Expression) -> Evaluated {
        match operator {
            "??" if left == Value::Null => self.value(right),
            "??" => Ok(left),
            "||" => Ok(Value::Bool(
                left.is_truthy() || self.value(right)?.is_truthy(),
            )),
            "&&" => Ok(Value::Bool(
                left.is_truthy() && self.value(right)?.is_truthy(),
            )),
            _ => library::operate(operator, left, &self.value(right)?)
                .ok_or_else(|| needs_php(right.line, &format!("`{operator}` on these values"))),
        }
    }
}

pub(super) fn needs_php(line: u32, what: &str) -> Problem {
    Problem::new(line, format!("only PHP can evaluate {what}"))
}

/// About how many bytes a value takes. `None` if it nests deeper than `levels`.
fn size(value: &Value, levels: usize) -> Option<usize> {
    let inside = match value {
        Value::String(bytes) => bytes.len(),
        Value::Array(array) => {
            let levels = levels.checked_sub(1)?;
            let sizes = array
                .iter()
                .map(|(key, item)| Some(key.len() + size(item, levels)?));
            sizes.sum::<Option<usize>>()?
        }
        _ => 0,
    };
    Some(size_of::<Value>() + inside)
}
