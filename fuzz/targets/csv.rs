//! Runs [`portico::fuzz::csv`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| portico::fuzz::csv(data));
