//! The text forms.

use crate::harness::{failure, output};
use kpn_runtime::{include_kahn, kahn};

include_kahn!("programs/größen.kpn");

kahn!(
    r#"
    process Arrows(in u, out v: String) {
        // A ← in a comment, and a "quote.
        for x in u { let arrow = '←'; v ← format!("{x} {arrow} ≔"); }
    }
    "#
);

#[test]
fn arrows_in_literals_stay() {
    assert_eq!(output(Arrows, [1]), ["1 ← ≔"]);
}

#[test]
fn a_file_holds_the_whole_language() {
    assert_eq!(output(Größen, [2, 1, 2, 3]), ["größe 3", "größe 6"]);
}

#[test]
fn a_failure_names_the_file() {
    let error = failure(Größen, [0]).to_string();
    assert!(error.contains("größen.kpn"), "{error}");
}
