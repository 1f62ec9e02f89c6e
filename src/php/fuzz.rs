//! The fuzz target for PHP files and `serialize()`d data.

use std::path::Path;

use super::{ArrayFile, Class, Host, Script, Value, prepends_a_file, unserialize, words};

/// A problem names its file, an entry that is added can be read, and data that is accepted comes
/// back the same after it is written out again.
pub fn php(source: &[u8]) {
    words(source);
    Class::read(source);
    prepends_a_file(source);
    let pieces = super::pieces_of_script(source).unwrap_or_default();
    super::statements(&pieces);
    let script = super::Includer {
        file: Path::new("/shop/pub/index.php"),
        pieces: &pieces,
        given: &[],
    };
    script.path(&pieces);
    let host = Host {
        file: Path::new("/shop/app/etc/env.php"),
        environment: &|name| (name.len() % 2 == 0).then(|| b"value".to_vec()),
        given: &[("BP", Value::String(b"/shop".to_vec()))],
    };
    if let Err(problem) = Script::read(source, &host).into_data() {
        assert!(problem.contains("env.php"), "{problem}");
    }
    if let Some(file) = ArrayFile::read(source)
        && file.depth_of(&["new"]) == 0
        && let Some(edited) = file.with(&["new", "key"], b"true")
    {
        let edited = ArrayFile::read(&edited).expect("it is still an array");
        assert_eq!(edited.code_at(&["new", "key"]), Some(&b"true"[..]));
        assert_eq!(edited.without(&["new"]), source);
    }
    if let Some(value) = unserialize(source)
        && let Some(text) = serialize(&value)
    {
        assert_eq!(unserialize(&text), Some(value));
    }
}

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
