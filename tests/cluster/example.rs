//! The example `clustercount`.

use crate::common::in_time;
use std::process::{Command, Output};

fn clustercount(arguments: &[&str]) -> Output {
    // With the features of this test, the example has been built already by a plain `cargo test`.
    let features = if cfg!(feature = "snapshot") { "--all-features" } else { "--features=cluster" };
    let cargo = |verb| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args([verb, "--quiet", features, "--example", "clustercount"]);
        cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
        cargo
    };
    assert!(cargo("build").status().unwrap().success());
    let mut run = cargo("run");
    run.arg("--").args(arguments);
    in_time("clustercount", move || run.output().unwrap())
}

#[test]
fn words_are_counted_alike_on_any_number_of_machines() {
    let dir = tempfile::tempdir().unwrap();
    let (path, missing) = (dir.path().join("text"), dir.path().join("missing"));
    let words = (0..60_000).map(|n| format!("The café, w{} \n", n % 1_000));
    std::fs::write(&path, String::from_iter(words) + "the end").unwrap();
    for machines in [&[][..], &["--machines", "1"], &["--machines", "3"]] {
        let output = clustercount(&[&[path.to_str().unwrap(), "--top", "3"], machines].concat());
        let counts = "180002 words, 1003 distinct\n   60001 the\n   60000 café\n      60 w0\n";
        assert_eq!(String::from_utf8_lossy(&output.stdout), counts, "{output:?}");
    }
    let output = clustercount(&[missing.to_str().unwrap(), "--machines", "3"]);
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), complaint.lines().count()), (Some(1), 1), "{complaint}");
    assert!(complaint.contains("missing: "), "{complaint}");
}
