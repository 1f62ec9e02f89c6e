//! Runs [`portico::fuzz::http`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| portico::fuzz::http(data));
