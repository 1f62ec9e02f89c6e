//! Name-value pairs (section 3.4 of the specification).

use crate::http::Vars;

/// Marks a length that takes four bytes.
const LONG: u32 = 1 << 31;

pub(crate) fn push(bytes: &mut Vec<u8>, name: &[u8], value: &[u8]) {
    for length in [name.len(), value.len()] {
        match length {
            ..128 => bytes.push(length as u8),
            _ => bytes.extend((length as u32 | LONG).to_be_bytes()),
        }
    }
    bytes.extend_from_slice(name);
    bytes.extend_from_slice(value);
}

/// `None` if the last pair is cut short.
pub(crate) fn decode(mut bytes: &[u8]) -> Option<Vars> {
    let mut vars = Vars::with_capacity(bytes.len());
    while !bytes.is_empty() {
        let (name, value) = (take_length(&mut bytes)?, take_length(&mut bytes)?);
        vars.push(bytes.split_off(..name)?, bytes.split_off(..value)?);
    }
    Some(vars)
}

fn take_length(bytes: &mut &[u8]) -> Option<usize> {
    if *bytes.first()? < 128 {
        return bytes.split_off_first().map(|length| usize::from(*length));
    }
    let length = u32::from_be_bytes(bytes.split_off(..4)?.try_into().ok()?);
    Some((length & !LONG) as usize)
}
