//! Tests of the built programs, with real servers on loopback.

mod support;
