//! The example `clustercount`.

#[path = "../examples/built.rs"]
mod built;

use crate::common::in_time;
use crate::machines::{at_once, free_hosts};
use std::process::{Command, Output};
use std::sync::Mutex;

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(built::EXAMPLES.join("clustercount"));
    command.args(arguments);
    command
}

fn clustercount(arguments: &[&str]) -> Output {
    let mut run = command(arguments);
    in_time("clustercount", move || run.output().unwrap())
}

#[test]
fn machines_may_differ_in_their_workers_but_not_in_their_job() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("text");
    std::fs::write(&path, "one two two").unwrap();
    let first_of_two = |option: &str| {
        let hosts = free_hosts(2).join(",");
        let machines = ["1", "2"].map(|value| command(&[path.to_str().unwrap(), option, value]));
        let machines = machines.map(Mutex::new);
        let mut outputs = at_once(2, move |index| {
            let mut machine = machines[index].lock().unwrap();
            machine.env("KPN_HOSTS", &hosts).env("KPN_MACHINE", index.to_string()).output().unwrap()
        });
        let Output { stdout, stderr, .. } = outputs.remove(0);
        String::from_utf8([stdout, stderr].concat()).unwrap()
    };
    assert_eq!(first_of_two("--workers"), "3 words, 2 distinct\n       2 two\n       1 one\n");
    assert!(first_of_two("--top").contains("not the same job"));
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
