//! Sorts processes into frames, and into the groups that are drawn as one shape.

use super::picture::Frame;
use crate::network::books::Member;
use crate::network::lineage::Lineage;
use crate::process::Info;
use std::collections::HashMap;

pub(super) const MOST_SHAPES: usize = 40;
/// This many members of a deadlock's cycle are never folded.
const SHOWN_IN_CYCLE: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Framing {
    /// A frame for each process that reconfigured.
    Instances,
    /// One frame for those that came from the same definitions.
    Definitions,
    None,
}

/// How hard to fold.
#[derive(Clone, Copy)]
pub(super) struct Level {
    framing: Framing,
    /// The fewest processes of one definition, in one frame, that are folded.
    fewest: usize,
    /// Whether definitions that do not fit share a shape, so that folding cannot fail.
    pub(super) is_last: bool,
}

/// From the most detailed.
pub(super) const LEVELS: [Level; 6] = {
    const fn level(framing: Framing, fewest: usize) -> Level {
        Level { framing, fewest, is_last: false }
    }
    [
        level(Framing::Instances, usize::MAX),
        level(Framing::Instances, 4),
        level(Framing::Definitions, 4),
        level(Framing::Definitions, 2),
        level(Framing::None, 2),
        Level { is_last: true, ..level(Framing::None, 2) },
    ]
};

pub(super) struct Group {
    pub(super) members: Vec<usize>,
    pub(super) within: Option<usize>,
}

pub(super) type Definition = (&'static str, &'static str, u32);

pub(super) fn definition(info: &Info) -> Definition {
    (info.name, info.file, info.line)
}

/// `None` if the result is too large.
pub(super) fn fold(members: &[Member], level: Level) -> Option<(Vec<Frame>, Vec<Group>)> {
    let mut frames = Frames::default();
    let (mut groups, mut places) = (Vec::<Group>::new(), HashMap::new());
    for (index, member) in members.iter().enumerate() {
        let lineage = member.lineage.as_deref().filter(|_| level.framing != Framing::None);
        let within = lineage.map(|lineage| frames.of(lineage, member.network, level.framing));
        let mark = member.mark.map(|place| place.min(SHOWN_IN_CYCLE));
        let mut key = (within, Some(definition(member.entry.holder.info)), mark);
        // That leaves room for the cycle, and for the two shapes of the rest.
        if level.is_last
            && groups.len() + SHOWN_IN_CYCLE + 2 >= MOST_SHAPES
            && !places.contains_key(&key)
        {
            key.1 = None;
        }
        let place = *places.entry(key).or_insert(groups.len());
        if place == groups.len() {
            groups.push(Group { members: Vec::new(), within });
        }
        groups[place].members.push(index);
        if groups.len().max(frames.all.len()) > MOST_SHAPES {
            return None;
        }
    }
    let mut shapes = Vec::new();
    for Group { members, within } in groups {
        let size = if members.len() < level.fewest { 1 } else { members.len() };
        for members in members.chunks(size).take(MOST_SHAPES + 1) {
            shapes.push(Group { members: members.to_vec(), within });
        }
    }
    shapes.sort_by_key(|group| group.members[0]);
    (shapes.len() <= MOST_SHAPES).then(|| (frames.titled(level.framing), shapes))
}

/// The frame around it, its definition, and perhaps its network's and its own number.
type FrameKey = (Option<usize>, Definition, Option<(u32, u32)>);

#[derive(Default)]
struct Frames<'a> {
    /// Each frame's deepest lineage, and the frame around it.
    all: Vec<(&'a Lineage, Option<usize>)>,
    places: HashMap<FrameKey, usize>,
}

impl<'a> Frames<'a> {
    /// A lineage is at most a few deep.
    fn of(&mut self, lineage: &'a Lineage, network: u32, framing: Framing) -> usize {
        let within = lineage.parent.as_deref().map(|parent| self.of(parent, network, framing));
        let instance = (framing == Framing::Instances).then_some((network, lineage.number));
        let key = (within, definition(lineage.info), instance);
        let place = *self.places.entry(key).or_insert(self.all.len());
        match self.all.get_mut(place) {
            Some((deepest, _)) if deepest.repeats < lineage.repeats => *deepest = lineage,
            Some(_) => {}
            None => self.all.push((lineage, within)),
        }
        place
    }

    fn titled(self, framing: Framing) -> Vec<Frame> {
        let frame = |(lineage, within): (&Lineage, _)| {
            let mut title = if lineage.follows_gap { "… / " } else { "" }.to_owned();
            title += lineage.info.name;
            if framing == Framing::Instances {
                title += &format!("#{}", lineage.number);
            }
            if lineage.repeats > 1 {
                title += &format!(", {} deep", lineage.repeats);
            }
            Frame { title, within }
        };
        self.all.into_iter().map(frame).collect()
    }
}
