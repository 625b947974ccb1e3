//! What counts as a word.

use std::collections::HashMap;

pub type Counts = HashMap<String, u64>;

pub fn count_words(piece: &str) -> Counts {
    let mut counts = Counts::new();
    for word in piece.to_lowercase().split_whitespace() {
        let bare = word.trim_matches(is_punctuation);
        add(&mut counts, if bare.is_empty() { word } else { bare }, 1);
    }
    counts
}

/// The punctuation of ASCII, Latin-1, Unicode's general block, and Chinese and Japanese.
fn is_punctuation(c: char) -> bool {
    c.is_ascii_punctuation()
        || matches!(c, '¡' | '«' | '»' | '¿' | '‐'..='⁞' | '、'..='〃' | '〈'..='】')
}

pub fn add(counts: &mut Counts, word: &str, count: u64) {
    match counts.get_mut(word) {
        Some(total) => *total += count,
        None => _ = counts.insert(word.to_owned(), count),
    }
}
