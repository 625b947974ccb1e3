//! Collects the mistakes in a program, so that all are reported at once, and suggests names for
//! misspelt ones.

use proc_macro2::Span;
use quote::ToTokens;
use std::fmt::Display;

#[derive(Default)]
pub struct Errors(Vec<syn::Error>);

impl Errors {
    pub fn push(&mut self, error: syn::Error) {
        self.0.extend(error);
    }

    /// Reports `mistake` at `tokens`, with the way to mend it.
    pub fn on(&mut self, tokens: impl ToTokens, mistake: impl Display, fix: impl Display) {
        self.push(syn::Error::new_spanned(tokens, message(mistake, fix)));
    }

    pub fn at(&mut self, span: Span, mistake: impl Display, fix: impl Display) {
        self.push(syn::Error::new(span, message(mistake, fix)));
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// The errors, in source order.
    pub fn finish(mut self) -> Vec<syn::Error> {
        self.0.sort_by_cached_key(|error| error.span().start());
        self.0
    }
}

pub fn message(mistake: impl Display, fix: impl Display) -> String {
    format!("{mistake}\nhelp: {fix}")
}

/// The candidate that `name` is most likely a misspelling of.
pub fn nearest(name: &str, candidates: impl IntoIterator<Item = String>) -> Option<String> {
    let tolerance = (name.chars().count() / 3).max(1);
    let scored = candidates.into_iter().map(|candidate| (distance(name, &candidate), candidate));
    scored.filter(|(edits, _)| *edits <= tolerance).min().map(|(_, candidate)| candidate)
}

/// The number of insertions, deletions, substitutions and swaps of neighbours that turn `a` into
/// `b`, ignoring case.
fn distance(a: &str, b: &str) -> usize {
    let [a, b] = [a, b].map(|text| text.to_lowercase().chars().collect::<Vec<_>>());
    let mut rows = vec![(0..=b.len()).collect::<Vec<_>>()];
    for i in 1..=a.len() {
        let mut row = vec![i];
        for j in 1..=b.len() {
            let substitution = rows[i - 1][j - 1] + usize::from(a[i - 1] != b[j - 1]);
            let mut best = substitution.min(rows[i - 1][j] + 1).min(row[j - 1] + 1);
            if i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] {
                best = best.min(rows[i - 2][j - 2] + 1);
            }
            row.push(best);
        }
        rows.push(row);
    }
    rows[a.len()][b.len()]
}
