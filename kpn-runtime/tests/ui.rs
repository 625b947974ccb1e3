//! Each file in `ui/` is named for a mistake, and is refused with the message beside it.
//! `TRYBUILD=overwrite` records the messages anew.
#![cfg(not(loom))]

#[test]
fn mistakes_are_reported_where_they_are() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}

#[cfg(feature = "snapshot")]
#[test]
fn so_are_those_of_durable_processes() {
    trybuild::TestCases::new().compile_fail("tests/ui/durable/*.rs");
}
