//! The frames of a picture, which stand for the processes that have reconfigured.

use super::fold::{Definition, ShapeGroup, definition};
use super::{Member, names};
use crate::inspect::picture::Frame;
use crate::memory::sorted_set;
use crate::network::Lineage;
use crate::process::Place;
use std::collections::{HashMap, HashSet};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Framing {
    /// A frame for each process that reconfigured.
    Instances,
    /// One frame for those that came from the same definitions.
    Definitions,
    None,
}

/// A process's network, and its number there.
type FrameKey = (u64, u32);
/// The frame around it, its definition and place, and its instance if each has a frame.
type Key = (Option<usize>, Definition, Option<Place>, Option<FrameKey>);

struct FrameEntry<'a> {
    /// Of the lineages that share the frame, the one with the most generations.
    deepest: &'a Lineage,
    within: Option<usize>,
    instances: HashSet<FrameKey>,
}

pub(super) struct Frames<'a> {
    framing: Framing,
    /// A frame comes after the one around it.
    all: Vec<FrameEntry<'a>>,
    indices: HashMap<Key, usize>,
}

impl<'a> Frames<'a> {
    pub(super) fn new(framing: Framing) -> Self {
        Frames { framing, all: Vec::new(), indices: HashMap::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.all.len()
    }

    /// The innermost frame around a process, which is added if it is new.
    pub(super) fn around(&mut self, member: &'a Member) -> Option<usize> {
        let lineage = member.lineage.as_deref().filter(|_| self.framing != Framing::None)?;
        Some(self.of(lineage, member.network))
    }

    /// The recursion is shallow, because a lineage is at most a few deep.
    fn of(&mut self, lineage: &'a Lineage, network: u64) -> usize {
        let within = lineage.parent.as_deref().map(|parent| self.of(parent, network));
        let instance = (network, lineage.number);
        let own = (self.framing == Framing::Instances).then_some(instance);
        let key = (within, definition(lineage.info), lineage.place, own);
        let index = *self.indices.entry(key).or_insert(self.all.len());
        if index == self.all.len() {
            self.all.push(FrameEntry { deepest: lineage, within, instances: HashSet::new() });
        }
        let entry = &mut self.all[index];
        entry.instances.insert(instance);
        if entry.deepest.repeats < lineage.repeats {
            entry.deepest = lineage;
        }
        index
    }

    /// The innermost frame that is, or is around, both of these.
    pub(super) fn common(&self, one: Option<usize>, other: Option<usize>) -> Option<usize> {
        self.outwards(one).find(|&frame| self.outwards(other).any(|it| it == frame))
    }

    fn outwards(&self, frame: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(frame, |&frame| self.all[frame].within)
    }

    /// Leaves out the frames that folding has emptied, and renumbers those of the groups to match.
    pub(super) fn titled(self, groups: &mut [ShapeGroup]) -> Vec<Frame> {
        let used = sorted_set(groups.iter().flat_map(|it| self.outwards(it.within)).collect());
        let renumber = |frame: Option<usize>| used.binary_search(&frame?).ok();
        groups.iter_mut().for_each(|group| group.within = renumber(group.within));
        let entries = used.iter().map(|&index| &self.all[index]);
        entries.map(|it| Frame { title: self.title(it), within: renumber(it.within) }).collect()
    }

    fn title(&self, FrameEntry { deepest, instances, .. }: &FrameEntry) -> String {
        let name = match self.framing {
            Framing::Instances => format!("{}#{}", deepest.info.name, deepest.number),
            _ => names::several(deepest.info.name, instances.len() as u64),
        };
        let gap = if deepest.follows_gap { "… / " } else { "" };
        let title = format!("{gap}{name}");
        if deepest.repeats > 1 { format!("{title}, {} deep", deepest.repeats) } else { title }
    }
}
