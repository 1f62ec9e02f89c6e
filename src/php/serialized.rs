//! Reads what PHP's `serialize()` writes, objects and references aside.

use super::{Array, MAX_NESTING, Value};

/// The value that `bytes` start with. `None` if they are malformed or hold an object.
pub(crate) fn unserialize(bytes: &[u8]) -> Option<Value> {
    Reader(bytes).value(MAX_NESTING)
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    fn expect(&mut self, wanted: &[u8]) -> Option<()> {
        (self.take(wanted.len())? == wanted).then_some(())
    }

    fn number<T: std::str::FromStr>(&mut self, end: u8) -> Option<T> {
        let digits = self.take(memchr::memchr(end, self.0)?)?;
        self.take(1)?;
        str::from_utf8(digits).ok()?.parse().ok()
    }

    fn value(&mut self, levels: usize) -> Option<Value> {
        Some(match self.take(2)? {
            b"N;" => Value::Null,
            b"b:" => Value::Bool(self.number::<u8>(b';')? != 0),
            b"i:" => Value::Int(self.number(b';')?),
            b"d:" => Value::Float(self.number(b';')?),
            b"s:" => {
                let length = self.number(b':')?;
                self.expect(b"\"")?;
                let bytes = self.take(length)?;
                self.expect(b"\";")?;
                Value::String(bytes.into())
            }
            b"a:" => Value::Array(self.array(levels.checked_sub(1)?)?),
            _ => return None,
        })
    }

    fn array(&mut self, levels: usize) -> Option<Array> {
        let count: usize = self.number(b':')?;
        self.expect(b"{")?;
        let mut array = Array::new();
        for _ in 0..count {
            let key = match self.value(0)? {
                key @ (Value::Int(_) | Value::String(_)) => key.to_text()?.into_owned(),
                _ => return None,
            };
            array.insert(key, self.value(levels)?);
        }
        self.expect(b"}")?;
        Some(array)
    }
}
