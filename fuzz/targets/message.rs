//! Runs [`portico::fuzz::message`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| portico::fuzz::message(data));
