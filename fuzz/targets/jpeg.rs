//! Runs [`portico::fuzz::jpeg`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| portico::fuzz::jpeg(data));
