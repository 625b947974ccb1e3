//! No variable needs an annotation that Rust would not need.

use std::collections::HashMap;
use std::sync::Arc;

cases! {
    a_type_comes_from_a_later_statement(in u: u8, out v: usize) {
        let (mut seen, mut last, zero) = (HashMap::new(), None, Default::default());
        v <- zero;
        for x in u {
            *seen.entry(x).or_insert(0) += 1;
            v <- seen[&x];
            last = last.or(Some(x));
        }
        v <- last.map_or(zero, |x| x.count_ones() as usize);
    } [3, 3] => [0, 1, 2, 2];

    a_type_comes_from_an_earlier_arm(in u, out v) {
        let mut stack = Vec::new();
        let mut last = None;
        for command in u {
            match command {
                0 => { let x <- u; stack.push(x); }
                1 => { for _ in 0..2 { let x <- u; last = Some(x); } }
                _ => { v <- stack.pop().unwrap().abs() + last.unwrap().abs(); }
            }
        }
    } [0, -5, 1, 0, -7, 2] => [12];

    a_type_comes_from_a_branch_that_leaves(in u, out v) {
        let mut list = Vec::new();
        for x in u {
            if x < 0 { v <- 0; list.push(x); continue; }
            v <- list[0].abs();
        }
    } [-4, 1] => [0, 4];

    branches_coerce_to_an_annotation(in u, out v: String) {
        for x in u {
            let shown: Arc<dyn ToString + Send + Sync> = if x > 1 { v <- "big".into(); Arc::new(x) } else { Arc::new('s') };
            let mut bytes: &[u8] = b"";
            v <- format!("{}{}", shown.to_string(), bytes.len());
            bytes = match x { 1 => { v <- "one".into(); b"a" } _ => b"abc" };
            v <- format!("{}", bytes.len());
        }
    } [1, 2] => ["s0", "one", "1", "big", "20", "3"];

    a_send_coerces_and_infers(in u: &'static str, out v: &'static [u8]) {
        for text in u { v <- b"ab"; v <- Default::default(); if text.parse()? { v <- &[1]; } }
    } ["true"] => [&b"ab"[..], &[], &[1]];

    a_literal_takes_the_type_of_its_channel(in u, out v: u64) {
        let big = 1 << 40;
        for _ in u { v <- big; }
    } [0] => [1 << 40];
}
