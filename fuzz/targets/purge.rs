//! Runs [`portico::fuzz::purge`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| portico::fuzz::purge(data));
