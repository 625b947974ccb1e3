//! The expansion grows about as the body does.

use proc_macro2::{TokenStream, TokenTree};

/// The number of tokens, and the deepest nesting.
fn measure(tokens: TokenStream) -> (usize, usize) {
    tokens.into_iter().fold((0, 0), |(count, depth), tree| match tree {
        TokenTree::Group(group) => {
            let inner = measure(group.stream());
            (count + 1 + inner.0, depth.max(1 + inner.1))
        }
        _ => (count + 1, depth),
    })
}

/// Makes a body of `n` copies of each of the texts, in which `#` stands for the copy's number.
fn grows_linearly(parts: &[&str], around: &str) {
    let size = |n: usize| {
        let copies =
            parts.iter().flat_map(|part| (0..n).map(|i| part.replace('#', &i.to_string())));
        let body = around.replace("...", &copies.collect::<String>());
        measure(super::items(&format!("process P(in u, out v) {{ {body} }}")))
    };
    let ((small, shallow), (large, deep)) = (size(30), size(300));
    assert!(large <= 11 * small, "{parts:?}: from {small} to {large} tokens");
    assert!(deep <= shallow + 4, "{parts:?}: from {shallow} to {deep} levels");
}

#[test]
fn branches() {
    grows_linearly(&["if x > # { v <- x; } else { x <- u; }"], "int x; loop { ... }");
    grows_linearly(&["# => { v <- sum; sum <- u; }"], "int sum; for x in u { match x { ... } }");
}

#[test]
fn variables_that_all_stay_live() {
    grows_linearly(&["let x# <- u;", "v <- x#;"], "...");
    grows_linearly(&["let mut x# = #;", "x# += 1; v <- x#;"], "loop { ... }");
    grows_linearly(&["let x# = #;", "if x# > 0 { v <- 0; }"], "...");
}

#[test]
fn a_long_chain_of_else_if_is_accepted_up_to_the_limit() {
    let errors = |arms: usize| {
        let chain = "if x % 7 == -x + 1 { v <- x; } else ".repeat(arms);
        let program = format!("process P(int x, out v) {{ {chain} {{}} }}");
        // The stack of the compiler's threads.
        let thread = std::thread::Builder::new().stack_size(8 << 20);
        thread
            .spawn(move || super::expansion(program.parse().unwrap()).1.len())
            .unwrap()
            .join()
            .unwrap()
    };
    assert_eq!([errors(500), errors(520), errors(20_000)], [0, 1, 1]);
}

#[test]
fn loops() {
    grows_linearly(
        &["for i in 0..# { let x <- u else { break; }; v <- x + i + k; }"],
        "int k; ...",
    );
}
