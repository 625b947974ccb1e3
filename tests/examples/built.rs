//! Finding the examples' programs. `tests/cluster` includes this file too.

use std::env;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

/// The folder that holds the examples, which are up to date.
///
/// A plain `cargo test` has built them already, but `cargo test --test NAME` has not. So cargo is
/// asked to, with the profile, features and target folder of this test. In the first case it then
/// finds nothing to do.
pub static EXAMPLES: LazyLock<PathBuf> = LazyLock::new(|| {
    let test = env::current_exe().unwrap();
    let profile = test.ancestors().nth(2).unwrap();
    let name = profile.file_name().unwrap().to_str().unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--quiet", "--examples", "--profile"]);
    cargo.arg(if name == "debug" { "dev" } else { name });
    cargo.args(cfg!(feature = "cluster").then_some("--features=cluster"));
    cargo.args(cfg!(feature = "files").then_some("--features=files"));
    cargo.args(cfg!(feature = "snapshot").then_some("--features=snapshot"));
    cargo.arg("--target-dir").arg(profile.parent().unwrap());
    // Cargo sets these variables for a test, and ring's build script watches them. If they were passed
    // on, cargo would build ring again, and so the runtime and every example.
    for (variable, _) in env::vars_os() {
        let text = variable.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            cargo.env_remove(&variable);
        }
    }
    assert!(cargo.current_dir(env!("CARGO_MANIFEST_DIR")).status().unwrap().success());
    profile.join("examples")
});
