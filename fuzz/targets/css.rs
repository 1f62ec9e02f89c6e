//! Runs [`portico::fuzz::css`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| portico::fuzz::css(data));
