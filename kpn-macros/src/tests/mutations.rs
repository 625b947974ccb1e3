//! Programs with random mistakes get errors or Rust, never a panic. `KPN_ROUNDS` asks for more.

use crate::syntax::tokens::{any_word, refill};
use proc_macro2::{TokenStream, TokenTree};
use std::panic::AssertUnwindSafe;

#[rustfmt::skip]
const SPARES: &[&str] = &[
    "<-", ":=", "..", "=", ";", ",", ":", "?", "!", "#", "'a", "'a:", "=>", "|", "&", "*", "-", "<", ">",
    "u", "v", "us[0]", "_", "0", "\"{u}\"", "()", "[]", "{}", "in", "out", "int", "let", "mut", "else",
    "process", "reconfigure", "channel", "for", "loop", "while", "if", "match", "break", "continue",
    "return", "unsafe", "async", "move", "const", "fn f()", "struct S;", "v <- u;", "let x <- u", "m!(x)",
    ".windows(2)", ".len()", ".await", "#[cfg(a)]", "#[exclusive]", "#![allow(a)]", "impl A", "||", "self",
    "reconfigure {}", "channel c[1];", "break 'a", "{ v <- 1; }", "println!(\"{x}\");", "a::b", "as T",
];

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound.max(1)
    }
}

fn mutate(tokens: TokenStream, random: &mut Random) -> TokenStream {
    let mut trees = Vec::from_iter(tokens);
    let groups =
        Vec::from_iter((0..trees.len()).filter(|at| matches!(trees[*at], TokenTree::Group(_))));
    if !groups.is_empty() && random.below(4) > 0 {
        if let TokenTree::Group(group) = &mut trees[groups[random.below(groups.len())]] {
            *group = refill(group, mutate(group.stream(), random));
        }
        return trees.into_iter().collect();
    }
    let start = random.below(trees.len() + 1);
    let end = trees.len().min(start + random.below(4));
    let replacement: Vec<TokenTree> = match random.below(4) {
        0 => Vec::new(),
        1 => trees
            .iter()
            .skip(random.below(trees.len()))
            .take(1 + random.below(6))
            .cloned()
            .collect(),
        _ => {
            SPARES[random.below(SPARES.len())].parse::<TokenStream>().unwrap().into_iter().collect()
        }
    };
    trees.splice(start..end, replacement);
    trees.into_iter().collect()
}

#[test]
fn no_program_panics() {
    let rounds = std::env::var("KPN_ROUNDS").map_or(6000, |rounds| rounds.parse().unwrap());
    let programs = super::programs();
    let mut accepted = 0;
    for seed in 0..rounds {
        let mut random = Random(seed);
        let mut program: TokenStream = programs[random.below(programs.len())].1.parse().unwrap();
        for _ in 0..=random.below(3) {
            program = mutate(program, &mut random);
        }
        let text = program.to_string();
        // A lifetime that was torn apart is no longer a token.
        let Ok(program) = text.parse::<TokenStream>() else { continue };
        let Ok((items, errors)) =
            std::panic::catch_unwind(AssertUnwindSafe(|| super::expansion(program)))
        else {
            panic!("seed {seed} panics: {text}");
        };
        let markers = ["point", "wait", "exit", "site", "hint", "arrow", "replacement", "channel"];
        let is_marker = |word: &str| {
            word.strip_prefix("__kahn_").is_some_and(|it| markers.iter().any(|m| it.starts_with(m)))
        };
        assert!(!any_word(items.clone(), &is_marker), "seed {seed} leaves a marker: {text}");
        if let Err(error) = syn::parse2::<syn::File>(items) {
            panic!("seed {seed} gives no Rust ({error}): {text}");
        }
        accepted += u64::from(errors.is_empty());
        proc_macro2::extra::invalidate_current_thread_spans();
    }
    assert!((rounds / 20..rounds / 2).contains(&accepted), "{accepted} of {rounds} were accepted");
}
