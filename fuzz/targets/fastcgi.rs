//! Runs [`portico::fuzz::fastcgi`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| portico::fuzz::fastcgi(data));
