//! What a source remembers of the files that it has finished, in a bounded size.

use super::policy::NAMED_FILES;
use crate::encoding::Fingerprint;
use crate::snapshot::files::{about, check_finished, invalid, measure};
use crate::snapshot::process::FilePrefix;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};

/// The latest files one by one, and one hash for all before them. Snapshots store this, so its form
/// must not change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename = "History")]
pub(super) struct FileHistory {
    /// The number of files before the `latest`, and a hash of their paths and bytes.
    earlier: u64,
    hash: u64,
    pub(super) latest: VecDeque<FilePrefix>,
}

/// The hash of the earlier files, with one more added.
fn chained(hash: u64, file: &FilePrefix) -> u64 {
    let numbers = Fingerprint::EMPTY.number(hash).number(file.length).number(file.crc.into());
    numbers.bytes(file.path.as_encoded_bytes()).finish()
}

impl FileHistory {
    pub(super) fn count(&self) -> usize {
        (self.earlier as usize).saturating_add(self.latest.len())
    }

    pub(super) fn push(&mut self, file: FilePrefix) {
        self.latest.push_back(file);
        if self.latest.len() > NAMED_FILES
            && let Some(oldest) = self.latest.pop_front()
        {
            (self.earlier, self.hash) = (self.earlier + 1, chained(self.hash, &oldest));
        }
    }

    /// Refuses a list that does not start with these files, as they were, and then with `current`.
    pub(super) fn check(&self, current: Option<&FilePrefix>, list: &[PathBuf]) -> io::Result<()> {
        let named = Vec::from_iter(self.latest.iter().chain(current).map(|it| Path::new(&it.path)));
        let earlier = named.first().map_or(0, |first| list.partition_point(|it| it < first));
        let unnamed = |change: String| {
            let first = named.first().map_or(Path::new("").display(), |it| it.display());
            invalid(format!("the files that come before {first} have changed: {change}"))
        };
        let (unnamed_files, named_files) = list.split_at(earlier);
        if self.earlier == 0
            && let Some(new) = unnamed_files.first()
        {
            return Err(out_of_order(new, named[0]));
        } else if earlier as u64 != self.earlier {
            return Err(unnamed(format!("the job has read {}, and finds {earlier}", self.earlier)));
        }
        for (index, old) in named.iter().enumerate() {
            match named_files.get(index) {
                Some(new) if new == old => {}
                Some(new) if new < old => return Err(out_of_order(new, old)),
                _ => return Err(about(old, invalid("the job has read this file, and it is gone"))),
            }
        }
        let hash = unnamed_files.iter().try_fold(0, |hash, path| {
            let (file, _) = measure(path, u64::MAX).map_err(|error| about(path, error))?;
            io::Result::Ok(chained(hash, &file))
        })?;
        if hash != self.hash {
            return Err(unnamed(format!("one of those {earlier} has another name or other bytes")));
        }
        self.latest.iter().try_for_each(|file| check_finished(&(file.clone(), true)))
    }
}

fn out_of_order(new: &Path, old: &Path) -> io::Error {
    let old = old.display();
    about(new, invalid(format!("this file is new, but sorts before {old}, which the job has read")))
}
