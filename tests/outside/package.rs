//! A scratch package that depends on this workspace. All of them share one build directory.

use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Package(PathBuf);

/// The root of the workspace. The benchmarks use this file too, from a package further down.
fn workspace() -> &'static Path {
    let mut folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    folders.find(|folder| folder.join("Cargo.lock").exists()).unwrap()
}

fn scratch() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("outside")
}

impl Package {
    /// A package that knows `kpn-runtime` under the name `runtime`.
    pub fn new(name: &str, runtime: &str) -> Self {
        let path = workspace().join("kpn-runtime");
        Package::with_dependency(
            name,
            &format!("{runtime} = {{ package = \"kpn-runtime\", path = {path:?} }}"),
        )
    }

    pub fn with_dependency(name: &str, dependency: &str) -> Self {
        let package = Package(scratch().join(name));
        let manifest = format!(
            "[package]\nname = \"{name}\"\nedition = \"2024\"\n[workspace]\n\
             [profile.dev]\ndebug = false\nincremental = false\n[dependencies]\n{dependency}\n"
        );
        package.write("Cargo.toml", manifest);
        package.write("Cargo.lock", std::fs::read(workspace().join("Cargo.lock")).unwrap());
        package
    }

    #[allow(dead_code, reason = "the benchmarks use this file too")]
    pub fn add_to_manifest(&self, text: &str) {
        self.write(
            "Cargo.toml",
            std::fs::read_to_string(self.0.join("Cargo.toml")).unwrap() + text,
        );
    }

    pub fn write(&self, file: &str, contents: impl AsRef<[u8]>) {
        let path = self.0.join(file);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    /// The command's output if it succeeds, and otherwise its errors.
    pub fn cargo(&self, command: &str) -> Result<String, String> {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(command.split(' ')).args(["--quiet", "--offline"]).current_dir(&self.0);
        let output = cargo.env("CARGO_TARGET_DIR", scratch().join("target")).output().unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        if output.status.success() {
            return Ok(text(&output.stdout));
        }
        eprintln!("{}", text(&output.stderr));
        Err(text(&output.stderr))
    }
}
