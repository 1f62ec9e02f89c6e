//! The constants and functions of PHP itself that config files use.

use super::{Array, Value};

/// PDO's attributes as PHP numbers them when it is built with mysqlnd, which is the usual way.
const PDO: [(&str, i64); 25] = [
    ("ATTR_AUTOCOMMIT", 0),
    ("ATTR_TIMEOUT", 2),
    ("ATTR_ERRMODE", 3),
    ("ATTR_PERSISTENT", 12),
    ("ATTR_STRINGIFY_FETCHES", 17),
    ("ATTR_EMULATE_PREPARES", 20),
    ("ERRMODE_SILENT", 0),
    ("ERRMODE_WARNING", 1),
    ("ERRMODE_EXCEPTION", 2),
    ("MYSQL_ATTR_USE_BUFFERED_QUERY", 1000),
    ("MYSQL_ATTR_LOCAL_INFILE", 1001),
    ("MYSQL_ATTR_INIT_COMMAND", 1002),
    ("MYSQL_ATTR_COMPRESS", 1003),
    ("MYSQL_ATTR_DIRECT_QUERY", 1004),
    ("MYSQL_ATTR_FOUND_ROWS", 1005),
    ("MYSQL_ATTR_IGNORE_SPACE", 1006),
    ("MYSQL_ATTR_SSL_KEY", 1007),
    ("MYSQL_ATTR_SSL_CERT", 1008),
    ("MYSQL_ATTR_SSL_CA", 1009),
    ("MYSQL_ATTR_SSL_CAPATH", 1010),
    ("MYSQL_ATTR_SSL_CIPHER", 1011),
    ("MYSQL_ATTR_SERVER_PUBLIC_KEY", 1012),
    ("MYSQL_ATTR_MULTI_STATEMENTS", 1013),
    ("MYSQL_ATTR_SSL_VERIFY_SERVER_CERT", 1014),
    ("MYSQL_ATTR_LOCAL_INFILE_DIRECTORY", 1015),
];

pub(super) fn constant(name: &str) -> Option<Value> {
    let pdo = |attribute: &str| {
        let (_, number) = PDO.iter().find(|(known, _)| *known == attribute)?;
        Some(Value::Int(*number))
    };
    let lower = name.to_ascii_lowercase();
    match (name.split_once("::"), lower.split("::").next()?) {
        (Some((_, attribute)), "pdo") => pdo(attribute),
        (Some((_, attribute)), "pdo\\mysql") => pdo(&format!("MYSQL_{attribute}")),
        (None, "true") => Some(Value::Bool(true)),
        (None, "false") => Some(Value::Bool(false)),
        (None, "null") => Some(Value::Null),
        _ => match name {
            "DIRECTORY_SEPARATOR" => Some("/".into()),
            "PATH_SEPARATOR" => Some(":".into()),
            "PHP_EOL" => Some("\n".into()),
            "PHP_INT_MAX" => Some(Value::Int(i64::MAX)),
            _ => None,
        },
    }
}

/// The result of a function or a prefix operator that depends on its arguments alone.
pub(super) fn call(name: &str, arguments: &[Value]) -> Option<Value> {
    Some(match (name, arguments) {
        ("@", [value]) | ("(array)", [value @ Value::Array(_)]) => value.clone(),
        ("(array)", [Value::Null]) => Value::Array(Array::new()),
        ("(array)", [value]) => Value::Array([("0".into(), value.clone())].into()),
        ("!" | "empty", [value]) => Value::Bool(!value.is_truthy()),
        ("-", [Value::Int(number)]) => Value::Int(number.checked_neg()?),
        ("-", [Value::Float(number)]) => Value::Float(-number),
        ("isset", [value]) => Value::Bool(*value != Value::Null),
        ("boolval", [value]) => Value::Bool(value.is_truthy()),
        ("intval", [value]) => Value::Int(value.to_int()),
        ("floatval", [value]) => Value::Float(value.to_float()),
        ("strval", [value]) => Value::String(value.to_bytes()?.into()),
        ("basename", [Value::String(path)]) => {
            let mut names = path.rsplit(|byte| *byte == b'/');
            Value::String(
                names
                    .find(|name| !name.is_empty())
                    .unwrap_or_default()
                    .into(),
            )
        }
        ("dirname", [Value::String(path)]) => Value::String(dirname(path).into()),
        ("dirname", [Value::String(path), Value::Int(levels @ 1..=255)]) => {
            Value::String((0..*levels).fold(&path[..], |path, _| dirname(path)).into())
        }
        _ => return None,
    })
}

/// The result of a binary operator that always evaluates both sides.
pub(super) fn operate(operator: &str, left: Value, right: &Value) -> Option<Value> {
    Some(match (operator, left, right) {
        (".", Value::String(mut bytes), _) => {
            bytes.extend_from_slice(&right.to_bytes()?);
            Value::String(bytes)
        }
        (".", left, _) => Value::String([left.to_bytes()?, right.to_bytes()?].concat()),
        // Identical arrays have the same order too, which ours do not compare.
        (_, Value::Array(_), Value::Array(_)) => return None,
        ("===" | "!==", left, _) => Value::Bool((left == *right) == (operator == "===")),
        ("+", Value::Int(left), Value::Int(right)) => Value::Int(left.checked_add(*right)?),
        ("-", Value::Int(left), Value::Int(right)) => Value::Int(left.checked_sub(*right)?),
        ("*", Value::Int(left), Value::Int(right)) => Value::Int(left.checked_mul(*right)?),
        ("|", Value::Int(left), Value::Int(right)) => Value::Int(left | right),
        _ => return None,
    })
}

fn dirname(path: &[u8]) -> &[u8] {
    let before_slashes = |end: usize| path[..end].iter().rposition(|byte| *byte != b'/');
    let Some(name_end) = before_slashes(path.len()) else {
        return &path[..path.len().min(1)];
    };
    match memchr::memrchr(b'/', &path[..name_end]) {
        Some(slash) => &path[..=before_slashes(slash).unwrap_or(0)],
        None => b".",
    }
}
