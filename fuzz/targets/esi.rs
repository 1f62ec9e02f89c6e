//! Runs [`portico::fuzz::esi`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| portico::fuzz::esi(data));
