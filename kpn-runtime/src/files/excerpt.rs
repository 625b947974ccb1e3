//! Quotes a file's text in an error.

use super::policy::QUOTED_LETTERS;

/// The start of the text. Control characters are escaped, so that none can steer a terminal.
pub(super) fn excerpt(text: &str) -> String {
    let mut letters = text.chars();
    let mut shown = String::new();
    for letter in letters.by_ref().take(QUOTED_LETTERS) {
        if letter.is_control() { shown.extend(letter.escape_debug()) } else { shown.push(letter) }
    }
    if letters.next().is_some() { shown + "..." } else { shown }
}
