//! An output file that appears whole or not at all.

use super::cli::{Result, in_file};
use std::fs::{self, File};
use std::io::BufWriter;
use std::path::Path;

/// Lets `fill` write a draft, which replaces `path` only if all goes well. So a failure keeps what
/// was there, and `path` may be the very file that `fill` reads.
pub fn write<T>(path: &Path, fill: impl FnOnce(BufWriter<File>) -> Result<T>) -> Result<T> {
    let create = |at| File::create(at).map(BufWriter::new).map_err(in_file(path));
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        // A device or a pipe cannot be replaced.
        return fill(create(path)?);
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let draft = target.with_added_extension(format!("{}.part", std::process::id()));
    let outcome = fill(create(&draft)?).and_then(|result| {
        if let Some(existing) = existing {
            fs::set_permissions(&draft, existing.permissions()).map_err(in_file(path))?;
        }
        fs::rename(&draft, &target).map_err(in_file(path))?;
        Ok(result)
    });
    if outcome.is_err() {
        let _ = fs::remove_file(&draft);
    }
    outcome
}
