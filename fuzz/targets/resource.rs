//! Runs [`portico::fuzz::resource`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| portico::fuzz::resource(data));
