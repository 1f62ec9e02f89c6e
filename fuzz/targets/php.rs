//! Runs [`portico::fuzz::php`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| portico::fuzz::php(data));
