//! The manual's links lead somewhere, in the repository and in the packaged rustdoc. Its programs
//! are tested, and it stays short.

use std::fs;
use std::path::{Path, PathBuf};

const MOST_WORDS: usize = 27_000;

fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

fn read(file: &Path) -> String {
    fs::read_to_string(file).unwrap()
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path())
}

fn has_extension(file: &Path, extension: &str) -> bool {
    file.extension().is_some_and(|it| it == extension)
}

/// The files with this extension, at any depth.
fn files_under(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in entries(folder) {
        if entry.is_dir() {
            files.extend(files_under(&entry, extension));
        } else if has_extension(&entry, extension) {
            files.push(entry);
        }
    }
    files
}

fn manual() -> Vec<PathBuf> {
    files_under(&path("docs"), "md")
}

/// The manual, and the pages that link to it.
fn all_pages() -> Vec<PathBuf> {
    let others = entries(&path(".")).chain(entries(&path("examples")));
    others.filter(|file| has_extension(file, "md")).chain(manual()).collect()
}

/// The pages that are part of the packaged rustdoc. `kpn-runtime/manual` has a link to each.
fn packaged_pages() -> Vec<PathBuf> {
    let links = entries(&path("kpn-runtime/manual")).filter(|file| !file.ends_with("links.md"));
    links.map(|link| path("docs/reference").join(link.file_name().unwrap())).collect()
}

/// The text of a page, without its blocks of code.
fn prose(page: &Path) -> String {
    read(page).split("```").step_by(2).collect()
}

/// Each block of Rust, from its tag to its last line. rustdoc takes a block with no tag for Rust.
fn rust_blocks(page: &Path) -> Vec<String> {
    let text = read(page);
    let blocks = text.split("```").skip(1).step_by(2);
    let is_rust = |block: &&str| block.starts_with("rust") || block.starts_with('\n');
    blocks.filter(is_rust).map(String::from).collect()
}

/// What stands between each `open` and the next `close`, outside code.
fn between(page: &Path, open: &str, close: char) -> Vec<String> {
    let text = String::from_iter(prose(page).split('`').step_by(2));
    text.split(open).skip(1).map(|rest| rest.split(close).next().unwrap().trim().into()).collect()
}

fn has_heading(page: &Path, anchor: &str) -> bool {
    prose(page).lines().filter(|line| line.starts_with('#')).any(|line| {
        let mut words = line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.retain(|c| c.is_alphanumeric() || c == '-' || c == '_');
        words == anchor
    })
}

fn defines(page: &Path, label: &str) -> bool {
    prose(page).contains(&format!("\n[{label}]: "))
}

#[test]
fn every_link_names_a_file_and_a_heading_that_exist() {
    let mut count = 0;
    for page in all_pages() {
        let targets = [between(&page, "](", ')'), between(&page, "]: ", '\n')].concat();
        for target in targets.iter().filter(|target| !target.contains("://")) {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let path = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let leads_somewhere =
                path.exists() && (anchor.is_empty() || has_heading(&path, anchor));
            assert!(leads_somewhere, "{}: {target}", page.display());
            count += 1;
        }
        for label in between(&page, "][", ']') {
            assert!(defines(&page, &label), "{}: [{label}] is not defined", page.display());
        }
    }
    assert!(count > 50);
}

#[test]
fn a_packaged_page_links_to_others_only_by_labels_that_rustdoc_knows() {
    let links = path("kpn-runtime/manual/links.md");
    let packaged = packaged_pages();
    assert!(!packaged.is_empty());
    for page in packaged {
        for target in between(&page, "](", ')') {
            let works = target.starts_with('#') || target.contains("://");
            assert!(works, "{}: link to {target} by a label; see CONTRIBUTING.md", page.display());
        }
        for label in between(&page, "][", ']') {
            assert!(defines(&links, &label), "[{label}] is missing from {}", links.display());
        }
    }
}

#[test]
fn the_readme_links_to_every_page() {
    let targets = between(&path("README.md"), "](", ')');
    for page in manual() {
        let is_linked = targets.iter().any(|target| path(target) == page);
        assert!(is_linked, "the README does not link to {}", page.display());
    }
}

#[test]
fn every_page_with_rust_in_it_is_run_as_a_doctest() {
    let listed = read(&path("docs/doctests.rs"));
    let sources = files_under(&path("kpn-runtime/src"), "rs");
    let runtime = String::from_iter(sources.iter().map(|source| read(source)));
    let packaged = packaged_pages();

    assert!(listed.contains("\"../README.md\""));
    for page in manual().into_iter().filter(|page| !rust_blocks(page).is_empty()) {
        let is_run = if packaged.contains(&page) {
            runtime.contains(&format!("/manual/{}\")", page.file_name().unwrap().display()))
        } else {
            listed.split('"').any(|relative| path("docs").join(relative) == page)
        };
        assert!(is_run, "add {} to docs/doctests.rs", page.display());
    }
}

#[test]
fn every_guide_is_a_whole_program_that_runs_and_checks_its_result() {
    let guides = files_under(&path("docs/guides"), "md");
    assert!(!guides.is_empty());
    for guide in guides {
        let (name, programs) = (guide.display(), rust_blocks(&guide));
        assert!(read(&guide).contains("cargo add kpn-runtime"), "{name} has no `cargo add`");
        assert!(!programs.is_empty(), "{name} has no program");
        for program in programs {
            let runs = match program.lines().next().unwrap() {
                "rust" => program.contains("fn main("),
                "rust,test_harness" => program.contains("#[test]"),
                _ => false,
            };
            assert!(runs, "{name} has a block that is not run as a whole program");
            assert!(program.contains("assert"), "{name} has a program that checks nothing");
            let hides_lines = program.lines().any(|line| line.trim_start().starts_with("# "));
            assert!(!hides_lines, "{name} has a hidden line, which a reader cannot paste");
        }
    }
}

#[test]
fn the_manual_stays_short() {
    let words: usize = manual().iter().map(|page| read(page).split_whitespace().count()).sum();
    assert!(words <= MOST_WORDS, "docs has {words} words, and may have {MOST_WORDS}");
}

#[test]
fn every_source_file_that_a_page_names_exists() {
    let folders = ["kpn-macros", "kpn-runtime", "tests", "docs"];
    let files = folders.map(|folder| files_under(&path(folder), "rs")).concat();
    for page in ["CONTRIBUTING.md", "docs/design.md", "docs/reference/snapshot-format.md"] {
        let text = prose(&path(page));
        for name in text.split('`').filter(|it| it.ends_with(".rs") && !it.contains(' ')) {
            let exists = files.iter().any(|file| file.ends_with(name));
            assert!(exists, "{page} names {name}");
        }
    }
}
