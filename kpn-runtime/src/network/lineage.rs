//! The processes whose reconfigurations led to another, for its path in reports.
//!
//! The tree of processes can be a chain of any depth, so repeats are counted and a path longer
//! than `DEEPEST_LINEAGE` loses its middle. A lineage keeps no finished process alive.

use super::policy::DEEPEST_LINEAGE;
use super::{Inherited, Node};
use crate::memory::PoolArc;
use crate::process::{Info, Place, Process};
use std::fmt;

pub(crate) struct Lineage {
    pub(crate) info: &'static Info,
    /// Where the user called it, if it is a library process.
    pub(crate) place: Option<Place>,
    pub(crate) inherited: Inherited,
    pub(crate) parent: Option<PoolArc<Lineage>>,
    /// The generations in a row that had this definition.
    pub(crate) repeats: u64,
    /// The number of the first of those processes.
    pub(crate) number: u32,
    depth: u8,
    /// Whether ancestors between this one and `parent` have been left out.
    pub(crate) follows_gap: bool,
}

impl Lineage {
    /// The lineage of the children of `node`.
    pub(crate) fn extend(node: &Node, children: &[Process]) -> PoolArc<Self> {
        let (info, own) = (node.info, node.lineage.as_ref());
        let (parent, repeats, number, depth, follows_gap) = match own {
            Some(last) if std::ptr::eq(last.info, info) => {
                (last.parent.as_ref(), last.repeats + 1, last.number, last.depth, last.follows_gap)
            }
            Some(last) if last.depth == DEEPEST_LINEAGE => {
                (last.parent.as_ref(), 1, node.counters.number, DEEPEST_LINEAGE, true)
            }
            _ => (own, 1, node.counters.number, own.map_or(1, |last| last.depth + 1), false),
        };
        let (parent, place, inherited) =
            (parent.cloned(), node.place, Inherited::of(node, children));
        PoolArc::new(Lineage {
            info,
            place,
            inherited,
            parent,
            repeats,
            number,
            depth,
            follows_gap,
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
