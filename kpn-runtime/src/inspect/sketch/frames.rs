//! The frames of a picture, which stand for the processes that have reconfigured.

use crate::inspect::metrics::KeyIndex;
use crate::inspect::names;
use crate::inspect::picture::Frame;
use crate::inspect::view::Member;
use crate::network::Lineage;
use crate::process::Info;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Framing {
    /// A frame for each process that reconfigured.
    Instances,
    /// One frame for those that came from the same definitions.
    Definitions,
    None,
}

/// Whether both describe one definition in the source. The compiler may make several copies of an
/// `Info`, so their addresses do not tell.
pub(super) fn is_same_definition(one: &Info, other: &Info) -> bool {
    one.line == other.line && one.name == other.name && one.file == other.file
}

struct FrameEntry<'a> {
    /// Of the lineages that share the frame, the one with the most generations.
    deepest: &'a Lineage,
    within: Option<usize>,
    /// The processes that it stands for, each by its network and its number there.
    instances: KeyIndex,
}

/// Folding gives up on a level that needs many frames, so these are few enough to search one by
/// one.
pub(super) struct Frames<'a> {
    framing: Framing,
    /// A frame comes after the one around it.
    all: Vec<FrameEntry<'a>>,
}

impl<'a> Frames<'a> {
    pub(super) fn new(framing: Framing) -> Self {
        Frames { framing, all: Vec::new() }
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
        let instance = [network as usize, lineage.number as usize, 0];
        let fits = |entry: &FrameEntry| {
            entry.within == within
                && is_same_definition(entry.deepest.info, lineage.info)
                && entry.deepest.place == lineage.place
                && (self.framing == Framing::Definitions || entry.instances.get(instance).is_some())
        };
        let index = self.all.iter().position(fits).unwrap_or(self.all.len());
        if index == self.all.len() {
            self.all.push(FrameEntry { deepest: lineage, within, instances: KeyIndex::default() });
        }
        let entry = &mut self.all[index];
        entry.instances.number(instance);
        if entry.deepest.repeats < lineage.repeats {
            entry.deepest = lineage;
        }
        index
    }

    /// The innermost frame that is, or is around, both of these.
    pub(super) fn common(&self, mut one: Option<usize>, mut other: Option<usize>) -> Option<usize> {
        // The later of two frames cannot be around the earlier, so it is the one to step out of.
        while one != other {
            let later = if one > other { &mut one } else { &mut other };
            *later = self.all[(*later)?].within;
        }
        one
    }

    /// The finished frames, without those that folding has emptied. `of_shapes` has the innermost
    /// frame of each shape, and is renumbered to match.
    pub(super) fn finish(self, of_shapes: &mut [Option<usize>]) -> Vec<Frame> {
        let mut is_used = vec![false; self.all.len()];
        for &(mut frame) in &*of_shapes {
            while let Some(index) = frame {
                is_used[index] = true;
                frame = self.all[index].within;
            }
        }
        let (mut frames, mut new_indices) = (Vec::new(), Vec::new());
        for (index, entry) in self.all.iter().enumerate() {
            new_indices.push(frames.len());
            if is_used[index] {
                let within = entry.within.map(|outer| new_indices[outer]);
                frames.push(Frame { title: self.title(entry), within });
            }
        }
        for frame in of_shapes {
            *frame = frame.map(|index| new_indices[index]);
        }
        frames
    }

    fn title(&self, FrameEntry { deepest, instances, .. }: &FrameEntry) -> String {
        let name = match self.framing {
            Framing::Instances => format!("{}#{}", deepest.info.name, deepest.number),
            _ => names::several(deepest.info.name, instances.count() as u64),
        };
        let gap = if deepest.follows_gap { "… / " } else { "" };
        let title = format!("{gap}{name}");
        if deepest.repeats > 1 { format!("{title}, {} deep", deepest.repeats) } else { title }
    }
}
