//! What a snapshot remembers of a job's first run, to tell whether a later run is the same job.

use crate::encoding::{self, Fingerprint, ListOrders, Unfit};
use serde::{Deserialize, Serialize};

/// Snapshots store this, from version 2 on.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SavedJob {
    /// Whether the program named the job. If not, its name is the command line.
    pub(crate) is_named: bool,
    /// A hash of the name.
    pub(crate) name: u64,
    /// For each process that the host gave.
    pub(crate) arguments: Vec<ArgumentParts>,
}

/// Hashes of one process's saved arguments.
#[derive(Default)]
pub(crate) struct ArgumentPrint {
    /// Equal arguments share this, unless they hold a set or a map that serde shows as a list.
    pub(crate) exact: u64,
    pub(crate) parts: ArgumentParts,
}

/// The same arguments, with what their lists hold kept apart from the order that it is in.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct ArgumentParts {
    pub(crate) digest: u64,
    pub(crate) orders: ListOrders,
}

impl ArgumentPrint {
    /// Of a source or a sink, which has this fingerprint.
    pub(crate) fn of_external(exact: u64) -> Self {
        ArgumentPrint { exact, parts: ArgumentParts { digest: exact, orders: ListOrders::new() } }
    }

    /// Adds the variable with this index.
    pub(super) fn add(&mut self, index: usize, value: &impl Serialize) -> Result<(), Unfit> {
        let ArgumentParts { digest, orders } = &mut self.parts;
        let exact = encoding::fingerprint(value)?;
        self.exact = Fingerprint::EMPTY.number(self.exact).number(exact).finish();
        let own = encoding::digest_with_orders(value, index as u64, orders)?;
        *digest = encoding::chain(*digest, own);
        Ok(())
    }
}
