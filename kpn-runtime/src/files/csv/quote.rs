//! Writes a text as a field that every reader takes for that text.

pub(super) struct FieldQuoter {
    rules: csv_core::Writer,
    pub(super) is_guarded: bool,
    /// The first text that has been given an apostrophe.
    pub(super) first_formula: Option<String>,
}

impl FieldQuoter {
    pub(super) fn new() -> Self {
        FieldQuoter { rules: csv_core::Writer::new(), is_guarded: true, first_formula: None }
    }

    #[inline]
    pub(super) fn write(&mut self, text: &str, row: &mut Vec<u8>) {
        let is_formula = self.is_guarded && is_formula(text);
        if is_formula {
            self.first_formula.get_or_insert_with(|| text.to_owned());
        }
        let (text, apostrophe) = (text.as_bytes(), is_formula.then_some(b'\''));
        if !self.rules.should_quote(text) {
            row.extend(apostrophe);
            return row.extend_from_slice(text);
        }
        row.push(b'"');
        row.extend(apostrophe);
        let start = row.len();
        row.resize(start + 2 * text.len(), 0);
        let (_, _, length) = csv_core::quote(text, &mut row[start..], b'"', b'\\', true);
        row.truncate(start + length);
        row.push(b'"');
    }
}

/// Whether a spreadsheet would run the text. After a sign or `@`, only a call to a function or to
/// another program does harm, so `-5`, `+1 (555) 0100` and `@home` stay as they are.
#[inline]
fn is_formula(text: &str) -> bool {
    let is_call = |(bracket, _): (usize, &str)| {
        // A function's name may end with digits, as `LOG10` does.
        let before = text[..bracket].trim_end_matches(|it: char| it.is_ascii_digit() || it == '_');
        before.ends_with(char::is_alphabetic)
    };
    match text.as_bytes().first() {
        Some(b'=') => true,
        Some(b'+' | b'-' | b'@') => text.contains('|') || text.match_indices('(').any(is_call),
        _ => false,
    }
}
