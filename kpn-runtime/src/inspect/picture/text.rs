//! Makes a user's text safe to show in a label, a table or a terminal.

/// Fits text on one line, of at most `most` characters. A line break or any other control character
/// is written as its escape, such as `\n`, so that it cannot steer a terminal.
pub(crate) fn one_line(text: &str, most: usize) -> String {
    let mut line = String::new();
    for letter in text.chars() {
        if letter.is_control() || matches!(letter, '\u{2028}' | '\u{2029}') {
            line.extend(letter.escape_default());
        } else {
            line.push(letter);
        }
    }
    if line.chars().count() > most {
        line.chars().take(most - 1).chain(['…']).collect()
    } else {
        line
    }
}
