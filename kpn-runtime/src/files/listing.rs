//! Finds the files that a path stands for.

use crate::snapshot::files::{about, is_of_a_job};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};

/// The files in the order in which they are read. There is at least one.
pub(super) fn list(given: &Path) -> io::Result<Vec<PathBuf>> {
    let pattern = given.to_str().filter(|text| text.contains(['*', '?', '[']));
    let (mut files, if_none) = match (fs::metadata(given), pattern) {
        (Ok(metadata), _) if metadata.is_dir() => (
            in_folder(given).map_err(|error| about(given, error))?,
            "this folder has no files\nhelp: a pattern such as `folder/**/*.csv` reads the folders \
             inside it too",
        ),
        (Ok(_), _) => return Ok(vec![given.to_owned()]),
        (Err(_), Some(pattern)) => (matching(pattern)?, "no file matches this pattern"),
        (Err(error), None) => return Err(about(given, error)),
    };
    files.retain(|path| is_input(path));
    files.sort_unstable();
    if files.is_empty() {
        return Err(about(given, io::Error::new(ErrorKind::NotFound, if_none)));
    }
    Ok(files)
}

fn in_folder(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        if !name.as_encoded_bytes().starts_with(b".") {
            paths.push(folder.join(name));
        }
    }
    Ok(paths)
}

fn matching(pattern: &str) -> io::Result<Vec<PathBuf>> {
    // As in a shell, a wildcard does not match a leading dot. The crate's own option for that panics
    // at a name that is not UTF-8, and also drops the names that `.*` asks for. So a path is kept
    // only if it has no more dotted parts than the pattern itself.
    let dotted = |path: &Path| {
        let is_dotted = |part: &Component| match part {
            Component::Normal(name) => name.as_encoded_bytes().starts_with(b"."),
            _ => false,
        };
        path.components().filter(is_dotted).count()
    };
    let entries = glob::glob(pattern)
        .map_err(|error| about(pattern, io::Error::new(ErrorKind::InvalidInput, error)))?;
    let (mut paths, asked_for) = (Vec::new(), dotted(pattern.as_ref()));
    for entry in entries {
        match entry {
            Ok(path) if dotted(&path) <= asked_for => paths.push(path),
            Err(error) if dotted(error.path()) <= asked_for => {
                let folder = error.path().to_owned();
                return Err(about(folder, error.into()));
            }
            _ => {}
        }
    }
    Ok(paths)
}

/// A link that leads nowhere counts, so that it is reported and not left out in silence.
fn is_input(path: &Path) -> bool {
    let is_file = fs::metadata(path).map_or(true, |it| it.is_file() && !is_marked_hidden(&it));
    is_file && !is_of_a_job(path)
}

#[cfg(windows)]
fn is_marked_hidden(metadata: &fs::Metadata) -> bool {
    const FILE_ATTRIBUTE_HIDDEN: u32 = 2;
    std::os::windows::fs::MetadataExt::file_attributes(metadata) & FILE_ATTRIBUTE_HIDDEN != 0
}

#[cfg(not(windows))]
fn is_marked_hidden(_: &fs::Metadata) -> bool {
    false
}
