//! The text forms: `kahn!(r"...")` and `include_kahn!("file.kpn")`.
//!
//! rustc gives no positions to tokens that it reads from a string, so errors could not name a line.
//! `proc_macro2` has a second kind of token, for use outside the compiler, which does have lines
//! and columns. A text is compiled with those, and the result is converted to rustc's tokens at the
//! end.

mod arrows;
mod encoding;
mod portable;

use crate::compile::{Outcome, compile};
use crate::context::Context;
use portable::Portable;
use proc_macro2::{LineColumn, TokenStream, fallback};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use syn::LitStr;

/// Runs one expansion at a time. Which kind of token `proc_macro2` makes is a global setting, and
/// an editor may expand several macros at once.
pub fn in_turn<T>(expansion: impl FnOnce() -> T) -> T {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    expansion()
}

/// A program, and where it starts in its file.
struct Source {
    text: String,
    file: String,
    start: LineColumn,
}

/// Compiles the program in a string literal.
pub fn string(literal: &LitStr, runtime: &TokenStream, answers: &[bool]) -> Outcome {
    let mut start = literal.span().start();
    start.line = start.line.max(1);
    start.column += literal.token().to_string().find('"').map_or(0, |quote| quote + 1);
    Source { text: literal.value(), file: literal.span().file(), start }
        .compile(literal, runtime, answers)
}

/// Compiles the file that `literal` names, relative to the file that calls the macro.
pub fn file(literal: &LitStr, runtime: &TokenStream, answers: &[bool]) -> Outcome {
    let beside = |caller: &Path| caller.parent().unwrap_or(caller).join(literal.value());
    let file = beside(Path::new(&literal.span().file())).display().to_string();
    let path = beside(&literal.span().local_file().unwrap_or_else(crate_root));
    let text = match std::fs::read(&path).map(|bytes| encoding::decode(&bytes, &file)) {
        Ok(Ok(text)) => text,
        Ok(Err(problem)) => return Outcome::failure(literal.span(), problem),
        Err(error) => {
            let mistake = format!("cannot read `{file}`: {error}");
            let fix = "the path is relative to the file that calls `include_kahn!`";
            return Outcome::failure(literal.span(), crate::errors::message(mistake, fix));
        }
    };
    let start = LineColumn { line: 1, column: 0 };
    let mut outcome = Source { text, file, start }.compile(literal, runtime, answers);
    if let (Outcome::Compiled { items, .. }, Ok(path)) = (&mut outcome, std::path::absolute(path)) {
        // Makes the file a dependency of the build.
        let path = path.to_string_lossy();
        items.extend(code!(
            const _: &[::core::primitive::u8] = ::core::include_bytes!(#path);
        ));
    }
    outcome
}

/// Stands for the calling file where an editor does not tell it.
fn crate_root() -> PathBuf {
    PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join("src/lib.rs")
}

/// Selects `proc_macro2`'s own tokens while it lives.
struct OwnTokens;

impl OwnTokens {
    fn select() -> Self {
        fallback::force();
        OwnTokens
    }
}

impl Drop for OwnTokens {
    fn drop(&mut self) {
        fallback::unforce();
    }
}

impl Source {
    fn compile(&self, literal: &LitStr, runtime: &TokenStream, answers: &[bool]) -> Outcome {
        let own_tokens = OwnTokens::select();
        let (text, widened) = arrows::to_ascii(&self.text);
        let context =
            Context::text(portable::runtime_placeholder(), &self.file, self.start.line - 1);
        let outcome = match text.parse() {
            Ok(tokens) => compile(tokens, &context, answers),
            Err(error) => Outcome::failure(error.span(), unreadable(&text, error.span().start())),
        };
        let (tokens, errors) = match &outcome {
            Outcome::Compiled { items, errors } => (items, &errors[..]),
            Outcome::Undecided(predicate) => (predicate, &[][..]),
        };
        let tokens = Portable::new(tokens.clone());
        let located = |error: &syn::Error| {
            format!("{}: {error}", self.position(error.span().start(), &widened))
        };
        let messages: Vec<String> = errors.iter().map(located).collect();
        drop(own_tokens);

        let tokens = tokens.into_tokens(literal.span(), runtime);
        let errors = messages.iter().map(|it| syn::Error::new(literal.span(), it)).collect();
        match outcome {
            Outcome::Compiled { .. } => Outcome::Compiled { items: tokens, errors },
            Outcome::Undecided(_) => Outcome::Undecided(tokens),
        }
    }

    /// `file:line:column`, for a place in the text after the arrows at `widened` grew by a column.
    fn position(&self, at: LineColumn, widened: &[LineColumn]) -> String {
        let grown = widened.iter().filter(|it| it.line == at.line && it.column < at.column).count();
        let indent = if at.line == 1 { self.start.column } else { 0 };
        let line = self.start.line + at.line.max(1) - 1;
        format!("{}:{line}:{}", self.file, indent + at.column - grown + 1)
    }
}

/// Says why the text cannot be split into tokens at `at`.
fn unreadable(text: &str, at: LineColumn) -> String {
    let line = text.split('\n').nth(at.line.saturating_sub(1)).unwrap_or_default();
    let rest: String = line.chars().skip(at.column).collect();
    match rest.chars().next() {
        Some(open @ ('(' | '[' | '{')) => format!("this `{open}` is never closed"),
        Some(close @ (')' | ']' | '}')) => format!("this `{close}` closes nothing that is open"),
        _ if rest.starts_with("/*") => "this comment is never closed".to_owned(),
        Some(first) if first.is_ascii_alphanumeric() || matches!(first, '"' | '\'') => {
            "this literal is malformed or never closed".to_owned()
        }
        Some(other) => format!("unexpected character `{other}` (U+{:04X})", u32::from(other)),
        None => "unexpected end of the text".to_owned(),
    }
}
