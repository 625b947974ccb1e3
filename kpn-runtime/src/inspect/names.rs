//! How processes, channels and types are written, in every view.

use crate::inspect::metrics::{ChannelEntry, ProcessLabel};
use crate::process::{Mode, Place};

pub(super) fn process(label: ProcessLabel) -> String {
    format!("{}#{}", label.info.name, label.number)
}

pub(super) fn kind(label: ProcessLabel) -> &'static str {
    match (label.mode, label.info.durable) {
        (Mode::Pure, false) => "pure",
        (Mode::Pure, true) => "pure, durable",
        (Mode::Exclusive, false) => "exclusive",
        (Mode::Exclusive, true) => "durable",
        (Mode::Blocking, _) => "blocking",
    }
}

/// A process's kind, with the mark of one whose output depends on timing.
pub(super) fn marked(kind: &str, selects: bool) -> String {
    if selects { format!("{kind}, selects") } else { kind.to_owned() }
}

/// A place without its directories, which would crowd a label or a cell.
pub(super) fn place(place: Place) -> String {
    let file = place.file().rsplit(['/', '\\']).next().unwrap_or_default();
    format!("{file}:{}", place.line())
}

/// `name`, followed by any notes in brackets, as in `Map#5 (lane 3, main.rs:7)`.
pub(super) fn noted(name: String, notes: &[Option<String>]) -> String {
    let mut present = Vec::new();
    for note in notes.iter().flatten() {
        present.push(note.clone());
    }
    if present.is_empty() { name } else { format!("{name} ({})", present.join(", ")) }
}

pub(super) fn lane(lane: u32) -> String {
    format!("lane {lane}")
}

/// `name`, or `name ×count` for several.
pub(super) fn several(name: &str, count: u64) -> String {
    if count == 1 { name.to_owned() } else { format!("{name} ×{count}") }
}

/// The parameter at this end. A sum of channels has no one place in a bundle.
pub(super) fn parameter(entry: &ChannelEntry, is_sum: bool) -> String {
    let mut name = entry.parameter.name();
    if let Some(bracket) = name.rfind('[').filter(|_| is_sum) {
        name.truncate(bracket);
    }
    name
}

/// The declared name, with any index. A channel that the host made has none, so it goes by a
/// parameter.
pub(super) fn channel(entry: &ChannelEntry, is_sum: bool) -> String {
    match (entry.site, entry.lane) {
        (Some(site), Some(lane)) if !is_sum => format!("{}[{lane}]", site.name),
        (Some(site), _) => site.name.to_owned(),
        (None, _) => parameter(entry, is_sum),
    }
}

pub(super) fn machine(index: usize) -> String {
    format!("machine {index}")
}

/// A type's name without its modules: `alloc::vec::Vec<core::time::Duration>` gives
/// `Vec<Duration>`.
pub(crate) fn token_type(full: &str) -> String {
    let in_name = |letter: char| letter == '_' || letter.is_alphanumeric() || !letter.is_ascii();
    let short = full.split_inclusive("::").map(|part| {
        part.strip_suffix("::").map_or(part, |module| module.trim_end_matches(in_name))
    });
    short.collect()
}

pub(super) fn capacity(capacity: u64) -> String {
    if capacity == u64::MAX { "∞".to_owned() } else { capacity.to_string() }
}
