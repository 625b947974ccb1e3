//! Where a program comes from. Generated code needs that to name the runtime crate, and to record
//! the file and line that the runtime's errors show.

use proc_macro2::{Literal, Span, TokenStream};

/// Where a program comes from.
pub struct Context {
    /// The path of the runtime crate.
    pub runtime: TokenStream,
    /// For a text, its file and the number of lines before it.
    text: Option<(String, usize)>,
}

impl Context {
    pub fn inline(runtime: TokenStream) -> Self {
        Context { runtime, text: None }
    }

    pub fn text(runtime: TokenStream, file: &str, lines_before: usize) -> Self {
        Context { runtime, text: Some((file.to_owned(), lines_before)) }
    }

    pub fn line(&self, span: Span) -> Literal {
        let before = self.text.as_ref().map_or(0, |(_, lines)| *lines);
        Literal::usize_unsuffixed(before + span.start().line)
    }

    pub fn file(&self, span: Span) -> String {
        self.text.as_ref().map_or_else(|| span.file(), |(file, _)| file.clone())
    }
}
