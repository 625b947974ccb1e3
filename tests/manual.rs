//! The manual's links lead somewhere, in the repository and in the packaged rustdoc.

use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn pages_in(folder: &str) -> impl Iterator<Item = PathBuf> {
    let paths = Path::new(ROOT).join(folder).read_dir().unwrap().map(|it| it.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|it| it == "md"))
}

/// The text of a page, without its blocks of code.
fn prose(page: &Path) -> String {
    std::fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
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
    for page in [".", "docs", "examples"].into_iter().flat_map(pages_in) {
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
    let links = Path::new(ROOT).join("kpn-runtime/manual/links.md");
    let packaged = Vec::from_iter(pages_in("kpn-runtime/manual").filter(|page| *page != links));
    assert!(!packaged.is_empty());
    for link in packaged {
        let page = Path::new(ROOT).join("docs").join(link.file_name().unwrap());
        for target in between(&page, "](", ')') {
            let works = target.starts_with('#') || target.contains("://");
            assert!(works, "{}: link to {target} by a label; see CONTRIBUTING.md", page.display());
        }
        for label in between(&page, "][", ']') {
            assert!(defines(&links, &label), "[{label}] is missing from {}", links.display());
        }
    }
}
