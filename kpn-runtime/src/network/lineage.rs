//! The ancestors of a process, which reports show as its path.
//!
//! If `Main` reconfigures into a `Sift`, and three generations of `Sift` lead to a `Filter`, the
//! path of that filter is `Main/Sift*3/Filter`. A recursion can go on to any depth, so repeats are
//! counted, and a path with more than `DEEPEST_LINEAGE` ancestors has `...` in place of its middle.
//! A lineage holds no node, so it keeps no finished process alive.

use super::policy::DEEPEST_LINEAGE;
use super::{Inherited, Node};
use crate::memory::PoolArc;
use crate::process::{Info, Place, Process};
use std::fmt;

/// One ancestor in a path, or several generations in a row of the same definition.
pub(crate) struct Lineage {
    pub(crate) info: &'static Info,
    /// Where the user called it, if it is a library process.
    pub(crate) place: Option<Place>,
    /// The parameters that it passed on to library processes.
    pub(crate) inherited: Inherited,
    pub(crate) parent: Option<PoolArc<Lineage>>,
    /// How many generations in a row had this definition.
    pub(crate) repeats: u64,
    /// The number by which statistics know the first of those generations.
    pub(crate) number: u32,
    /// How many entries the path has, up to and including this one.
    depth: u8,
    /// Whether ancestors between this one and `parent` have been left out.
    pub(crate) follows_gap: bool,
}

impl Lineage {
    /// The lineage of the children of `node`.
    pub(crate) fn extend(node: &Node, children: &[Process]) -> PoolArc<Self> {
        let mut lineage = Lineage {
            info: node.info,
            place: node.place,
            inherited: Inherited::of(node, children),
            parent: None,
            repeats: 1,
            number: node.counters.number,
            depth: 1,
            follows_gap: false,
        };
        match &node.lineage {
            // The node has its parent's definition, so one entry stands for both.
            Some(last) if std::ptr::eq(last.info, node.info) => {
                lineage.parent = last.parent.clone();
                lineage.repeats = last.repeats + 1;
                lineage.number = last.number;
                lineage.depth = last.depth;
                lineage.follows_gap = last.follows_gap;
            }
            // The path is full, so the node takes the place of the last entry.
            Some(last) if last.depth == DEEPEST_LINEAGE => {
                lineage.parent = last.parent.clone();
                lineage.depth = DEEPEST_LINEAGE;
                lineage.follows_gap = true;
            }
            Some(last) => {
                lineage.parent = Some(last.clone());
                lineage.depth = last.depth + 1;
            }
            None => {}
        }
        PoolArc::new(lineage)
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
