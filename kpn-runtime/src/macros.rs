//! The entry points of the macros, which tell generated code where this crate is.

/// Defines processes, in Kahn's language mixed with Rust.
///
/// Each `process` becomes a function that takes its parameters and returns a
/// [`Process`](crate::Process).
#[cfg_attr(doc, doc = include_str!("../manual/links.md"))]
#[cfg_attr(doc, doc = include_str!("../manual/language.md"))]
#[macro_export]
macro_rules! kahn {
    ($($processes:tt)*) => { $crate::__private::kahn! { $crate; $($processes)* } };
}

/// Defines the processes in a `.kpn` file, whose path is relative to the calling file.
///
/// The file holds what [`kahn!`] takes, and may write `←` and `≔` for `<-` and `:=`. It is in
/// UTF-8, or in UTF-16 with a byte-order mark. Editing it rebuilds the crate.
#[macro_export]
macro_rules! include_kahn {
    ($($path:tt)*) => { $crate::__private::include_kahn! { $crate; $($path)* } };
}
