//! What the checker knows about each name in a body.

/// What a name in a body stands for.
#[derive(Clone, Copy, PartialEq)]
pub enum Symbol {
    /// An index into [`Checker::values`].
    Value(usize),
    /// A channel parameter.
    Port(usize),
    /// A channel declared in `reconfigure`.
    Declared(usize),
}

/// What is known of a variable or an item. It decides which loops may have runs.
#[derive(Clone, Copy)]
pub struct Value {
    pub is_item: bool,
    pub typing: Typing,
    /// Whether it keeps the value that it was declared with.
    pub is_constant: bool,
    /// Whether it is the slice of a loop over windows or chunks, and is never assigned.
    pub is_slice: bool,
}

impl Value {
    pub const ITEM: Value =
        Value { is_item: true, typing: Typing::Settled, is_constant: true, is_slice: false };
}

/// Whether later code can still decide a variable's type, as `list.push(1)` does after
/// `let mut list = Vec::new();`.
#[derive(Clone, Copy, PartialEq)]
pub enum Typing {
    Settled,
    Open,
}

impl Typing {
    pub fn settled_if(is_settled: bool) -> Typing {
        if is_settled { Typing::Settled } else { Typing::Open }
    }
}
