//! Runs the Rust blocks of the README and the manual as tests.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!($path)]
        mod $name {}
    )*};
}

pages! {
    readme: "../README.md",
    asynchronous: "async.md",
    inspecting: "inspecting.md",
    language: "language.md",
    library: "library.md",
    semantics: "semantics.md",
    tutorial: "tutorial.md",
}
