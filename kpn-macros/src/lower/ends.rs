//! The channel that a statement names, as the checker describes it to the lowering.

use proc_macro2::Span;
use syn::Expr;

/// A channel parameter, or one lane of it.
pub struct End {
    pub port: usize,
    pub lane: Option<Expr>,
    /// Whether the lane is the variable of the innermost `for i in 0..bundle.len()`.
    pub is_swept: bool,
    pub span: Span,
}

/// What a `for` receives.
pub struct Stream {
    pub source: End,
    pub shape: Shape,
    /// Whether the sizes in the shape are all constants.
    pub is_fixed: bool,
    pub is_enumerated: bool,
}

pub enum Shape {
    Tokens,
    /// With the length, and the step if there is one.
    Windows(Vec<Expr>),
    /// With the length, and the overlap if there is one.
    Chunks(Vec<Expr>),
}
