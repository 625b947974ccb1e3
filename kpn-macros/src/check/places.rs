//! The kinds of place in a body, which decide what may stand there.

/// What becomes of an expression's value.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    /// Nothing: it is a statement, or ends one.
    Statement,
    Value,
}

/// A construct in which no channel statement may stand. The order matters: `Closure` and those
/// after it start another function, so `return` and `?` in them do not leave the process.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Barrier {
    Operand,
    Unsafe,
    MacroArgument,
    Closure,
    Async,
    Item,
}

impl Barrier {
    /// The place, and the way out of it.
    pub fn explain(self) -> (&'static str, &'static str) {
        match self {
            Barrier::Operand => (
                "inside an operand",
                "make it a statement of its own, or part of the whole right side of a `let`",
            ),
            Barrier::Unsafe => ("in an `unsafe` block", "move it before or after the block"),
            Barrier::MacroArgument => {
                ("in a macro's argument", "move it before or after the macro call")
            }
            Barrier::Closure => ("in a closure", "use a `for` loop in the process's own body"),
            Barrier::Async => ("in an async block", "move it into the process's own body"),
            Barrier::Item => (
                "in a nested function or constant",
                "return the value, and use the channel in the process's own body",
            ),
        }
    }
}
