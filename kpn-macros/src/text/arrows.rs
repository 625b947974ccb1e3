//! Replaces `←` and `≔`, which are not Rust tokens, with `<-` and `:=`. Literals and comments stay
//! as they are.

use proc_macro2::LineColumn;

/// The text with Unix line ends and ASCII arrows, and where in it each arrow grew by one column.
pub fn to_ascii(text: &str) -> (String, Vec<LineColumn>) {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    let mut out = String::with_capacity(text.len());
    let mut widened = Vec::new();
    let mut at = LineColumn { line: 1, column: 0 };
    let mut rest = text.as_str();
    while let Some(first) = rest.chars().next() {
        let (piece, after) = rest.split_at(verbatim_length(rest).unwrap_or(first.len_utf8()));
        let spelt = match piece {
            "←" => "<-",
            "≔" => ":=",
            other => other,
        };
        if spelt != piece {
            widened.push(at);
        }
        for character in spelt.chars() {
            at = match character {
                '\n' => LineColumn { line: at.line + 1, column: 0 },
                _ => LineColumn { line: at.line, column: at.column + 1 },
            };
        }
        out.push_str(spelt);
        rest = after;
    }
    (out, widened)
}

/// The length of the comment, literal or word that `text` starts with.
fn verbatim_length(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    if text.starts_with("/*") {
        return Some(block_comment_length(text));
    }
    let mut characters = text.chars();
    match (characters.next()?, characters.next(), characters.next()) {
        ('"', ..) => Some(quoted_length(text, '"')),
        ('\'', Some('\\'), _) | ('\'', _, Some('\'')) => Some(quoted_length(text, '\'')),
        (first, ..) if first.is_alphanumeric() || first == '_' => {
            let word = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
            let is_raw = matches!(&text[..word], "r" | "br" | "cr");
            Some(word + is_raw.then(|| raw_length(&text[word..])).flatten().unwrap_or(0))
        }
        _ => None,
    }
}

fn block_comment_length(text: &str) -> usize {
    let (bytes, mut at, mut depth) = (text.as_bytes(), 0, 0);
    while at + 1 < bytes.len() {
        match &bytes[at..at + 2] {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" if depth == 1 => return at + 2,
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    text.len()
}

fn quoted_length(text: &str, quote: char) -> usize {
    let mut characters = text.char_indices().skip(1);
    while let Some((at, character)) = characters.next() {
        if character == quote {
            return at + 1;
        } else if character == '\\' {
            characters.next();
        }
    }
    text.len()
}

/// The length of `#"..."#`.
fn raw_length(text: &str) -> Option<usize> {
    let hashes = text.len() - text.trim_start_matches('#').len();
    let contents = text[hashes..].strip_prefix('"')?;
    let end = format!("\"{}", &text[..hashes]);
    Some(contents.find(&end).map_or(text.len(), |at| hashes + 1 + at + end.len()))
}
