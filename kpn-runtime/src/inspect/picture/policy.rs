//! The tuning of text that people read.

/// The columns of the usual terminal. No line of `KPN_WATCH` is wider, and nor is a line of a
/// picture's label or a cell of a table.
pub(crate) const LINE_WIDTH: usize = 80;
