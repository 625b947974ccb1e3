//! What only a build of another crate can show.

mod bodies;
mod kernels;
mod package;

use package::Package;

/// The process that the `.kpn` tests save in various ways, and a program that runs it.
const TWICE: &str = "// Größe → 2x\nprocess Twice(in u, out v: String) {\n    for größe in u { v ← format!(\"ß\n{}\", 2 * größe); }\n}\n";
const RUN_TWICE: &str = r#"
    fn run(process: fn(kpn_runtime::Receiver<i64>, kpn_runtime::Sender<String>) -> kpn_runtime::Process) {
        let ((mut tokens, u), (v, mut results)) = (kpn_runtime::channel(1), kpn_runtime::channel(1));
        tokens.send(21).unwrap();
        let _network = kpn_runtime::Runtime::builder().workers(0).build().unwrap().spawn(process(u, v));
        println!("{:?}", results.recv().unwrap());
    }"#;

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// `KPN_SEEDS=100..400` picks other bodies.
fn seeds(default: &str) -> std::ops::Range<u64> {
    let seeds = std::env::var("KPN_SEEDS").unwrap_or_else(|_| default.to_owned());
    let (from, to) = seeds.split_once("..").unwrap();
    from.parse().unwrap()..to.parse().unwrap()
}

fn compare_loops(name: &str, seeds: std::ops::Range<u64>, command: &str) -> String {
    let package = Package::new(name, "kpn-runtime");
    package.write("src/main.rs", kernels::program(seeds.clone()));
    let report = package.cargo(command).unwrap();
    assert_eq!(report.lines().count(), seeds.count());
    report
}

#[test]
fn random_loops_send_the_same_with_and_without_runs() {
    let report = compare_loops("kernels", seeds("0..40"), "run");
    for outcome in ["ok true, runs true", "ok false, runs true", "runs true, frozen true"] {
        assert!(report.contains(outcome), "no loop gave `{outcome}`:\n{report}");
    }
}

/// Only an optimised build has vector loops, and the forms of a step that choose among them.
#[test]
fn random_loops_send_the_same_when_optimised() {
    let report = compare_loops("optimised", seeds("0..8"), "run --release");
    assert!(report.contains("runs true"), "{report}");
}

#[test]
fn random_bodies_agree_with_plain_functions() {
    let seeds = seeds("0..60");
    let package = Package::new("differential", "kpn-runtime");
    package.write("src/main.rs", bodies::program(seeds.clone(), false));
    assert_eq!(package.cargo("run").unwrap().lines().count(), seeds.count());
}

#[cfg(feature = "snapshot")]
#[test]
fn random_bodies_survive_snapshots() {
    let (seeds, package) = (seeds("60..130"), Package::new("durable", "kpn-runtime"));
    package.write("src/main.rs", bodies::program(seeds.clone(), true));
    let report = package.cargo("run --features kpn-runtime/snapshot").unwrap();
    assert_eq!(report.lines().count(), seeds.count());
}

#[test]
fn durable_without_its_feature_says_how_to_turn_that_on() {
    let package = Package::new("featureless", "kpn-runtime");
    package
        .write("src/lib.rs", "kpn_runtime::kahn! { #[durable] pub process P(out v) { v <- 1; } }");
    let report = package.cargo("build").unwrap_err();
    assert!(
        report.contains("--features snapshot") && report.contains("1 previous error"),
        "{report}"
    );
}

#[test]
fn files_may_be_saved_in_any_common_way() {
    let (marked, crlf) = (format!("\u{feff}{TWICE}"), TWICE.replace('\n', "\r\n"));
    let files = [
        TWICE.as_bytes().to_vec(),
        marked.as_bytes().to_vec(),
        crlf.as_bytes().to_vec(),
        TWICE.replace('\n', "\r").into_bytes(),
        utf16(&format!("\u{feff}{crlf}"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
    ];
    let package = Package::new("encodings", "kpn-runtime");
    let mut main = String::new();
    for (index, bytes) in files.iter().enumerate() {
        package.write(&format!("src/{index}.kpn"), bytes);
        main += &format!("{{ kpn_runtime::include_kahn!(\"{index}.kpn\"); run(Twice); }}\n");
    }
    package.write("src/main.rs", format!("{RUN_TWICE} fn main() {{ {main} }}"));
    assert_eq!(package.cargo("run").unwrap(), "\"ß\\n42\"\n".repeat(files.len()));
}

#[test]
fn editing_a_file_rebuilds_and_mistakes_have_a_place() {
    let package = Package::new("editing", "kpn-runtime");
    package
        .write("src/main.rs", format!("mod deep; {RUN_TWICE} fn main() {{ run(deep::Twice); }}"));
    package.write("src/deep/mod.rs", "kpn_runtime::include_kahn!(\"twice.kpn\");");
    let run = |bytes: &[u8]| {
        package.write("src/deep/twice.kpn", bytes);
        package.cargo("run")
    };
    let public = TWICE.replace("process", "pub process");
    assert_eq!(run(public.as_bytes()).unwrap(), "\"ß\\n42\"\n");
    assert_eq!(run(public.replace("2 *", "3 *").as_bytes()).unwrap(), "\"ß\\n63\"\n");
    let mistakes: [(&[u8], &str); 5] = [
        (
            "pub process Twice(in u, out v: String) {\n  let x ← u; w ← x;\n}".as_bytes(),
            "twice.kpn:2:14: process `Twice` has no channel named `w`",
        ),
        (b"// ok\n// Gr\xF6\xDFe\n", "twice.kpn:2:6: the bytes here are not UTF-8"),
        (b"\xFF\xFE\0\0p\0\0\0", "the first line has a NUL"),
        (&utf16(&public, u16::to_le_bytes), "UTF-16 without a byte-order mark"),
        (b"pub process Twice(in u) {\n  if (1) {\n", "twice.kpn:2:10: this `{` is never closed"),
    ];
    for (bytes, message) in mistakes {
        let report = run(bytes).unwrap_err();
        assert!(report.contains(message), "{report}");
    }
}

#[test]
fn a_renamed_or_reexported_macro_draws_no_lint() {
    let facade = Package::new("facade", "flow");
    facade.write("src/lib.rs", "pub use flow::{include_kahn, kahn as network};");
    let package = Package::with_dependency("strict", "facade = { path = \"../facade\" }");
    package.write("src/lib.rs", include_str!("strict/lib.rs"));
    package.write("src/text.kpn", include_str!("strict/text.kpn"));
    package.cargo("clippy").unwrap();
}

/// A panic cannot be caught there, but every other failure is still an error.
#[test]
fn a_program_that_aborts_on_panic_still_gets_its_errors() {
    let package = Package::new("aborting", "kpn-runtime");
    package.add_to_manifest("[profile.aborting]\ninherits = \"dev\"\npanic = \"abort\"\n");
    package.write("src/main.rs", include_str!("programs/aborting.rs"));
    let kinds = package.cargo("run --profile aborting").unwrap();
    assert_eq!(kinds, "MemoryLimit\nMemoryLimit\nMemoryLimit\nFailed\nDeadlock\nFailed\n");
}
