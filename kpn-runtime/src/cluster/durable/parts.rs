//! One machine's files. They are a stored format: see `docs/reference/snapshot-format.md`.
//!
//! A snapshot's *generation* rises only when every machine has saved the one before. Generations
//! take turns in two files, so the last that counts is never the one being replaced.
//!
//! When the job is over, the machines do not remove their files at one instant. So each first
//! leaves a mark that it is over, and they remove nothing until all have. What is then left of the
//! snapshots is known to be of no use, and is not taken for a sign that another machine has lost
//! its files.

use crate::cluster::placement::Placement;
use crate::cluster::settings::ClusterSettings;
use crate::cluster::wire::snapshots::{SavedParts, SnapshotId};
use crate::snapshot::refusal;
use crate::snapshot::store::{self, Store, create_folder, sync_folder_of};
use crate::{Error, Snapshot};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

const MARK: &[u8; 8] = b"KPNPART\0";
const VERSION: u32 = 1;
const HEADER_BYTES: usize = 44;

impl SnapshotId {
    fn slot(self) -> usize {
        (self.generation % 2) as usize
    }
}

impl SavedParts {
    /// Whether they show that some snapshot was once whole, and that the job has not finished
    /// since. A second generation is begun only when every machine has saved the first.
    pub(super) fn has_counted(&self) -> bool {
        !self.is_over && self.ids.iter().any(|id| id.generation > 1)
    }
}

pub(super) struct PartStore {
    /// Absolute. A part may be a link to a file in another folder.
    dir: PathBuf,
    /// For even generations, and for odd ones.
    slots: [Store; 2],
    /// The number of machines, this one's index, and the shape of the placement.
    identity: [u32; 3],
}

/// A checksum of where each process is, and of what each channel joins.
pub(super) fn shape(placement: &Placement) -> u32 {
    let machines = placement.processes.iter().map(|(machine, _)| *machine);
    let ports = placement.channel_ends().into_iter().flatten().flatten();
    let numbers = machines.chain(ports.flat_map(|it| [it.process, it.port]));
    crc32fast::hash(&Vec::from_iter(numbers.flat_map(|it| (it as u32).to_le_bytes())))
}

fn slot_path(dir: &Path, machine: usize, slot: usize) -> PathBuf {
    dir.join(format!("machine-{machine}.{}.snapshot", ["even", "odd"][slot]))
}

fn sole_path(dir: &Path) -> PathBuf {
    dir.join("machine-0.snapshot")
}

fn unusable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::unsaved(format_args!("cannot keep snapshots at {}", path.display()), error)
}

/// A job must not start afresh because the disk failed to answer.
fn is_present(path: &Path) -> Result<bool, Error> {
    path.try_exists().map_err(unusable(path))
}

fn refuse_if_present(path: &Path, saved_by: &str) -> Result<(), Error> {
    if !is_present(path)? {
        return Ok(());
    }
    Err(refusal(format!(
        "cannot resume: {} was saved by {saved_by}\n\
         help: run the job as before, or remove its snapshots to start afresh",
        path.display()
    )))
}

/// A machine that is alone is an ordinary durable job, with this file.
pub(super) fn path_for_one_machine(dir: &Path) -> Result<PathBuf, Error> {
    create_folder(dir).map_err(unusable(dir))?;
    (0..2).try_for_each(|slot| refuse_if_present(&slot_path(dir, 0, slot), "several machines"))?;
    Ok(sole_path(dir))
}

impl PartStore {
    pub(super) fn open(
        dir: &Path,
        settings: &ClusterSettings,
        shape: u32,
    ) -> Result<(Self, SavedParts), Error> {
        create_folder(dir).map_err(unusable(dir))?;
        refuse_if_present(&sole_path(dir), "one machine alone")?;
        let lock = |slot| Store::lock(&slot_path(dir, settings.index, slot));
        let identity = [settings.machines() as u32, settings.index as u32, shape];
        let dir = std::path::absolute(dir).map_err(unusable(dir))?;
        let store = PartStore { dir, slots: [lock(0)?, lock(1)?], identity };
        let (is_over, mut ids) = (is_present(&store.mark_path())?, Vec::new());
        for Store { path, .. } in &store.slots {
            if !is_present(path)? {
                continue;
            }
            match store.open_part(path) {
                Ok((id, _)) => ids.push(id),
                // It is left over from a job that has finished.
                Err(_) if is_over => {}
                Err(error) => return Err(error),
            }
        }
        Ok((store, SavedParts { ids, is_over }))
    }

    pub(super) fn mark_path(&self) -> PathBuf {
        self.dir.join(format!("machine-{}.finished", self.identity[1]))
    }

    fn path(&self, id: SnapshotId) -> &Path {
        &self.slots[id.slot()].path
    }

    pub(super) fn suggest_removal(&self, error: &Error) -> Error {
        let dir = self.dir.display();
        refusal(format!(
            "{error}\nhelp: run the job as before, or empty {dir} on every machine to start afresh"
        ))
    }

    fn header(&self, id: SnapshotId) -> Vec<u8> {
        let mut header = MARK.to_vec();
        header.extend([VERSION].iter().chain(&self.identity).flat_map(|it| it.to_le_bytes()));
        header.extend([id.generation, id.nonce].iter().flat_map(|it| it.to_le_bytes()));
        header.extend(crc32fast::hash(&header).to_le_bytes());
        header
    }

    /// Checks the header, and gives the file just after it.
    fn open_part(&self, path: &Path) -> Result<(SnapshotId, File), Error> {
        let (mut file, mut header) = (File::open(path).map_err(unusable(path))?, Vec::new());
        file.by_ref().take(HEADER_BYTES as u64).read_to_end(&mut header).map_err(unusable(path))?;
        header.resize(HEADER_BYTES, 0);
        let words = Vec::from_iter(header.as_chunks().0.iter().map(|&it| u32::from_le_bytes(it)));
        let wide = |at: usize| u64::from(words[at]) | u64::from(words[at + 1]) << 32;
        let (version, machines, index) = (words[2], words[3], words[4]);
        let id = SnapshotId { generation: wide(6), nonce: wide(8) };
        let is_sound = crc32fast::hash(&header[..HEADER_BYTES - 4]) == words[10];
        let fault = if !header.starts_with(MARK) {
            "is not a part of a cluster's snapshot".to_owned()
        } else if version > VERSION {
            format!("has format version {version}, and this release of kpn reads up to {VERSION}")
        } else if !is_sound || self.path(id) != path {
            "is damaged".to_owned()
        } else if [machines, index] != self.identity[..2] {
            format!("was saved by machine {index} of {machines}")
        } else if header != self.header(id) {
            "was saved with other channels or placements".to_owned()
        } else {
            return Ok((id, file));
        };
        Err(self.suggest_removal(&refusal(format!("cannot resume: {} {fault}", path.display()))))
    }

    pub(super) fn load(&self, id: SnapshotId) -> Result<Snapshot, Error> {
        let (path, mut bytes) = (self.path(id), Vec::new());
        self.open_part(path)?.1.read_to_end(&mut bytes).map_err(unusable(path))?;
        Snapshot::from_bytes(&bytes).map_err(|it| refusal(format!("{}: {it}", path.display())))
    }

    pub(super) fn save(&mut self, id: SnapshotId, snapshot: &Snapshot) -> Result<(), Error> {
        let header = self.header(id);
        self.slots[id.slot()].save(&header, snapshot)
    }

    /// Removes what the run will not need: everything, unless it resumes.
    pub(super) fn begin_run(&self, resumed: Option<SnapshotId>) -> Result<(), Error> {
        if resumed.is_some() { self.unmark() } else { self.clear() }
    }

    /// The mark goes last, so that no part is ever left without it.
    pub(super) fn clear(&self) -> Result<(), Error> {
        self.slots.iter().try_for_each(Store::clear)?;
        self.unmark()
    }

    fn unmark(&self) -> Result<(), Error> {
        let path = self.mark_path();
        match fs::remove_file(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed.and_then(|()| sync_folder_of(&path)).map_err(unusable(&path)),
        }
    }
}

/// Leaves the mark that the job is over.
pub(super) fn mark(path: &Path) -> Result<(), Error> {
    // Appending, so that a file which a link of this name leads to keeps its bytes.
    let made = store::private().append(true).create(true).open(path);
    made.and_then(|_| sync_folder_of(path)).map_err(unusable(path))
}
