//! The processes whose reconfigurations led to another, for its path in reports.
//!
//! The tree of processes can be a chain of any depth, so repeats are counted and a path longer
//! than `DEEPEST` loses its middle. A lineage keeps no finished process alive.

use crate::process::Info;
use crate::reclaim::Shared;
use std::fmt;

const DEEPEST: u8 = 8;

pub(crate) struct Lineage {
    pub(crate) info: &'static Info,
    pub(crate) parent: Option<Shared<Lineage>>,
    pub(crate) repeats: u64,
    /// The number of the first of those processes.
    pub(crate) number: u32,
    depth: u8,
    /// Whether ancestors between this one and `parent` have been left out.
    pub(crate) follows_gap: bool,
}

impl Lineage {
    /// The lineage of the children of a process, given its own.
    pub(super) fn extend(
        own: Option<&Shared<Lineage>>,
        info: &'static Info,
        number: u32,
    ) -> Shared<Self> {
        Shared::new(match own {
            Some(last) if std::ptr::eq(last.info, info) => {
                Lineage { parent: last.parent.clone(), repeats: last.repeats + 1, ..**last }
            }
            Some(last) if last.depth == DEEPEST => Lineage {
                info,
                parent: last.parent.clone(),
                repeats: 1,
                number,
                depth: DEEPEST,
                follows_gap: true,
            },
            _ => {
                let depth = own.map_or(1, |last| last.depth + 1);
                Lineage {
                    info,
                    parent: own.cloned(),
                    repeats: 1,
                    number,
                    depth,
                    follows_gap: false,
                }
            }
        })
    }
}

impl fmt::Display for Lineage {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(parent) = &self.parent {
            write!(formatter, "{}/", **parent)?;
        }
        write!(formatter, "{}{}", if self.follows_gap { ".../" } else { "" }, self.info.name)?;
        if self.repeats > 1 { write!(formatter, "*{}", self.repeats) } else { Ok(()) }
    }
}
