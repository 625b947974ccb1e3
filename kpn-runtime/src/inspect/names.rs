//! How processes, channels and types are written, in every view.

use crate::network::books::{ChannelEntry, Holder};

pub(super) fn process(holder: Holder) -> String {
    format!("{}#{}", holder.info.name, holder.number)
}

/// `name`, or `name ×count` for several.
pub(super) fn several(name: &str, count: u64) -> String {
    if count == 1 { name.to_owned() } else { format!("{name} ×{count}") }
}

/// The parameter at this end. A sum of channels has no one place in a bundle.
pub(super) fn parameter(entry: &ChannelEntry, is_sum: bool) -> String {
    let mut name = entry.binding.name(entry.holder.info);
    if let Some(bracket) = name.rfind('[').filter(|_| is_sum) {
        name.truncate(bracket);
    }
    name
}

/// A channel that the host made has no name of its own.
pub(super) fn channel(entry: &ChannelEntry, is_sum: bool) -> String {
    entry.site.map_or_else(|| parameter(entry, is_sum), |site| site.name.to_owned())
}

/// A type's name without its modules.
pub(super) fn token_type(full: &str) -> String {
    let in_name = |letter: char| letter == '_' || letter.is_alphanumeric() || !letter.is_ascii();
    let short = full.split_inclusive("::").map(|part| {
        part.strip_suffix("::").map_or(part, |module| module.trim_end_matches(in_name))
    });
    short.collect()
}

pub(super) fn capacity(capacity: u64) -> String {
    if capacity == u64::MAX { "∞".to_owned() } else { capacity.to_string() }
}

/// Fits text on one line, of at most `most` characters.
pub(super) fn one_line(text: &str, most: usize) -> String {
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
