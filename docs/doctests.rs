//! Runs the Rust blocks of the README and the manual as tests. The pages in `kpn-runtime/manual`
//! are left out, since they run with that crate's own documentation. `tests/manual.rs` fails if a
//! page is in neither place.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!($path)]
        mod $name {}
    )*};
}

pages! {
    readme: "../README.md",
    branches: "guides/branches.md",
    chain: "guides/chain.md",
    live: "guides/live.md",
    signals: "guides/signals.md",
    slow_stage: "guides/slow-stage.md",
    state: "guides/state.md",
    testing: "guides/testing.md",
    tokio: "guides/tokio.md",
    asynchronous: "reference/async.md",
    inspecting: "reference/inspecting.md",
    library: "reference/library.md",
}

#[cfg(unix)]
pages! {
    ctrl_c: "guides/ctrl-c.md",
}

#[cfg(feature = "cluster")]
pages! {
    machines: "guides/machines.md",
}

#[cfg(feature = "files")]
pages! {
    kill: "guides/kill.md",
    time_windows: "guides/time-windows.md",
    files: "reference/files.md",
}
