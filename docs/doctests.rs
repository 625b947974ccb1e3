//! Runs the Rust blocks of the README and the manual as tests. The pages in `kpn-runtime/manual`
//! are left out, since they run with that crate's own documentation.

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
    library: "library.md",
    tutorial: "tutorial.md",
}

#[cfg(feature = "files")]
pages! {
    files: "files.md",
}
