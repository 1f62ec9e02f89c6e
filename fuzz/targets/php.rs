//! Any bytes are read as a PHP file and as `serialize()`d data without a panic, and data that is
//! accepted comes back the same after it is written out again.
#![no_main]

#[path = "../../src/php/mod.rs"]
mod php;

use std::path::Path;

use php::{Host, Script, Value};

/// PHP's `serialize()`, or `None` for NaN, which equals nothing.
fn serialize(value: &Value) -> Option<Vec<u8>> {
    let string =
        |bytes: &[u8]| [format!("s:{}:\"", bytes.len()).as_bytes(), bytes, b"\";"].concat();
    Some(match value {
        Value::Null => b"N;".to_vec(),
        Value::Bool(flag) => format!("b:{};", u8::from(*flag)).into_bytes(),
        Value::Int(number) => format!("i:{number};").into_bytes(),
        Value::Float(number) if number.is_nan() => return None,
        Value::Float(number) => format!("d:{};", format!("{number:E}").to_uppercase()).into_bytes(),
        Value::String(bytes) => string(bytes),
        Value::Array(_) => {
            let mut text = format!("a:{}:{{", value.entries().count()).into_bytes();
            for (key, item) in value.entries() {
                text.extend([string(key.as_bytes()), serialize(item)?].concat());
            }
            [text, b"}".to_vec()].concat()
        }
    })
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let host = Host {
        file: Path::new("/shop/app/etc/env.php"),
        environment: &|name| (name.len() % 2 == 0).then(|| b"value".to_vec()),
        given: &[("BP", Value::String(b"/shop".to_vec()))],
    };
    php::words(data);
    if let Err(problem) = Script::read(data, &host).into_data() {
        assert!(
            problem.contains("env.php"),
            "the file is not named in: {problem}"
        );
    }
    if let Some(value) = php::unserialize(data)
        && let Some(text) = serialize(&value)
    {
        assert_eq!(php::unserialize(&text), Some(value));
    }
});
