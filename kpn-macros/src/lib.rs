//! The compiler behind `kahn!`.
