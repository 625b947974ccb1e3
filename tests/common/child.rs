//! Tests that change the whole program, or read what it prints, run in a child process.

use super::in_time;
use std::process::Command;

/// Runs the calling test again, in a child with these variables. The child calls `body`, and gets
/// `None`. The parent gets what the child printed on the standard error stream.
pub fn in_child(
    variables: &[(&str, &str)],
    body: impl FnOnce() + Send + 'static,
) -> Option<String> {
    if std::env::var_os("KPN_CHILD").is_some() {
        in_time("the child", body);
        return None;
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]);
    let output = child.env("KPN_CHILD", "1").envs(variables.iter().copied()).output().unwrap();
    let [out, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert!(output.status.success() && out.contains("1 passed"), "{}: {errors}", output.status);
    Some(errors)
}
