//! The entry points of the macros, which tell generated code where this crate is.

/// Defines processes, in Kahn's language mixed with Rust.
#[macro_export]
macro_rules! kahn {
    ($($processes:tt)*) => { $crate::__private::kahn! { $crate; $($processes)* } };
}

/// Defines the processes in a `.kpn` file, whose path is relative to the calling file.
#[macro_export]
macro_rules! include_kahn {
    ($($path:tt)*) => { $crate::__private::include_kahn! { $crate; $($path)* } };
}
