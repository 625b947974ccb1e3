//! `sieve` and `hamming`.

use crate::program::Scratch;

#[test]
fn sieve_finds_the_primes() {
    let scratch = Scratch::new();
    assert_eq!(scratch.succeeds("sieve 13 --list"), "2\n3\n5\n7\n11\n");
    assert!(
        scratch.succeeds("sieve 10000").starts_with("1229 primes below 10000, the largest 9973")
    );
    assert!(scratch.succeeds("sieve 0").starts_with("0 primes below 0\n"));
}

#[test]
fn hamming_outgrows_its_channels() {
    let scratch = Scratch::new();
    assert_eq!(scratch.succeeds("hamming 0"), "");
    assert_eq!(scratch.succeeds("hamming 9"), "1\n2\n3\n4\n5\n6\n8\n9\n10\n");
    // The last one under 2^31.
    assert_eq!(scratch.succeeds("hamming 1691").lines().last(), Some("2125764000"));
}
