//! What all the examples do alike.

use crate::program::Scratch;

const EXAMPLES: [&str; 12] = [
    "cholesky",
    "equalizer",
    "filterbank",
    "fmradio",
    "freeze",
    "gzip",
    "hamming",
    "jsonl",
    "lu",
    "radio",
    "sieve",
    "wordcount",
];

#[test]
fn each_explains_itself_and_refuses_what_it_does_not_know() {
    let scratch = Scratch::new();
    for name in EXAMPLES {
        assert!(scratch.succeeds(&format!("{name} --help")).contains(&format!("Usage: {name} ")));
        scratch.refuses_arguments(&format!("{name} --fast"), "--fast");
        scratch.refuses_arguments(&format!("{name} 1 2 3"), "unexpected argument");
        scratch.refuses_arguments(&format!("{name} --workers"), "--workers");
    }
}

#[test]
fn bad_numbers_and_missing_operands_are_named() {
    let scratch = Scratch::new();
    for (command, reason) in [
        ("sieve ten", "'[LIMIT]': expected a whole number from 0 to 5000000"),
        ("sieve -5", "invalid option '-5'"),
        ("sieve --workers 0", "'--workers <N>': expected a whole number from 1 to 256"),
        ("gzip --workers 0", "'--workers <N>': expected a whole number from 1 to 256"),
        ("hamming -5", "'[COUNT]': expected a whole number from 0 to 100000"),
        ("hamming 100001", "'[COUNT]': expected a whole number from 0 to 100000"),
        ("cholesky", "not provided:\n  <N>"),
        ("cholesky 0", "'<N>': expected a whole number from 1"),
        ("lu 2.5", "'<N>': expected a whole number"),
        ("lu 9 --tile 0", "'--tile <SIDE>': expected a whole number from 1"),
        ("fmradio in", "not provided:\n  <OUTPUT>"),
        ("gzip --level 10", "'--level <N>': expected a whole number from 0 to 9"),
        ("wordcount --top many", "'many' for '--top <N>'"),
        ("equalizer a b --volume NaN", "'--volume <DB>': expected a number from -48 to 48"),
        ("equalizer a b --band 440", "HZ:DB, as in"),
    ] {
        scratch.refuses_arguments(command, reason);
    }
    scratch.refuses("lu 2000 --tile 3", "--tile must be at least 4");
}
