//! What all the examples do alike.

use crate::program::Scratch;

const EXAMPLES: [&str; 10] = [
    "cholesky",
    "equalizer",
    "filterbank",
    "fmradio",
    "gzip",
    "hamming",
    "jsonl",
    "lu",
    "sieve",
    "wordcount",
];

#[test]
fn each_explains_itself_and_refuses_what_it_does_not_know() {
    let scratch = Scratch::new();
    for name in EXAMPLES {
        assert!(scratch.succeeds(&format!("{name} --help")).contains(&format!("Usage: {name} ")));
        scratch.refuses(&format!("{name} --fast"), "--fast");
        scratch.refuses(&format!("{name} 1 2 3"), "unexpected argument");
        scratch.refuses(&format!("{name} --workers"), "--workers");
    }
}

#[test]
fn bad_numbers_and_missing_operands_are_named() {
    let scratch = Scratch::new();
    for (command, reason) in [
        ("sieve ten", "LIMIT must be a whole number"),
        ("sieve -5", "negative"),
        ("sieve --workers 0", "--workers must be"),
        ("hamming 100001", "COUNT must be"),
        ("cholesky", "N is missing"),
        ("cholesky 0", "N must be"),
        ("lu 2.5", "N must be"),
        ("lu 9 --tile 0", "--tile must be"),
        ("fmradio in", "OUTPUT is missing"),
        ("gzip --level 10", "--level must be"),
        ("wordcount --top many", "--top must be"),
        ("equalizer a b --volume NaN", "--volume must be a number"),
    ] {
        scratch.refuses(command, reason);
    }
}
