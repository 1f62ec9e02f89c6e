//! Runs [`portico::fuzz::template`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| portico::fuzz::template(data));
