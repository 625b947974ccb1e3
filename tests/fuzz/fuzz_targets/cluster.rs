//! Whatever another machine sends, or is made of it on the way, gives a message or an error.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| kpn_runtime::cluster::fuzzing::parse(bytes));
