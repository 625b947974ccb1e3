//! Sorts processes into the groups that are drawn as one shape.
//!
//! However they are grouped, the arrows between groups form a cycle only where the network has one.

use super::flow::Flow;
use super::frames::{Frames, Framing};
use super::policy::{FEWEST_FOLDED, MOST_ABREAST, MOST_SHAPES, SHOWN_IN_CYCLE};
use super::{Member, series};
use crate::inspect::picture::Frame;
use crate::memory::{sort_by, sort_by_key, sorted_set};
use crate::process::Info;
use std::collections::HashMap;

/// Which processes are folded, among those that share a frame.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Folding {
    Nothing,
    /// Those of one definition that are side by side.
    Parallel,
    /// Those, and then the stretches of a chain in which definitions repeat.
    Series,
    /// All those of one definition.
    Definitions,
    /// As `Definitions`, but those that do not fit share a shape, so that folding cannot fail.
    Everything,
}

/// How hard to fold.
#[derive(Clone, Copy)]
pub(super) struct Level(Framing, Folding);

/// The most detailed comes first.
pub(super) const LEVELS: [Level; 8] = [
    Level(Framing::Instances, Folding::Nothing),
    Level(Framing::Instances, Folding::Parallel),
    Level(Framing::Instances, Folding::Series),
    Level(Framing::Definitions, Folding::Parallel),
    Level(Framing::Definitions, Folding::Series),
    Level(Framing::Definitions, Folding::Definitions),
    Level(Framing::None, Folding::Definitions),
    Level(Framing::None, Folding::Everything),
];

impl Level {
    pub(super) fn is_last(self) -> bool {
        self.1 == Folding::Everything
    }

    /// The fewest processes that are folded for being side by side or of one definition.
    fn fewest(self) -> usize {
        match self {
            Level(_, Folding::Nothing) => usize::MAX,
            Level(Framing::Instances, _) => FEWEST_FOLDED,
            _ => 2,
        }
    }
}

pub(super) struct ShapeGroup {
    pub(super) members: Vec<usize>,
    pub(super) within: Option<usize>,
    /// Its place in a deadlock's cycle. The members that may be folded all have the same.
    pub(super) mark: Option<usize>,
}

pub(super) type Definition = (&'static str, &'static str, u32);

pub(super) fn definition(info: &Info) -> Definition {
    (info.name, info.file, info.line)
}

/// For each of `count` members, the index of its group.
pub(super) fn group_of(groups: &[ShapeGroup], count: usize) -> Vec<usize> {
    let mut indices = vec![0; count];
    for (index, group) in groups.iter().enumerate() {
        group.members.iter().for_each(|&member| indices[member] = index);
    }
    indices
}

/// Gives `None` if the picture would be too large at this level.
pub(super) fn fold(
    members: &[Member],
    flow: &Flow,
    level: Level,
) -> Option<(Vec<Frame>, Vec<ShapeGroup>)> {
    let mut frames = Frames::new(level.0);
    let mut groups = gather(members, flow, level, &mut frames)?;
    if level.1 == Folding::Series {
        groups = series::fold(members, flow, groups);
    }
    if groups.len() > MOST_SHAPES || is_too_wide(members, flow, &groups) && !level.is_last() {
        return None;
    }
    groups = merge_false_cycles(flow, &frames, groups);
    groups.iter_mut().for_each(|group| sort_by(&mut group.members, usize::cmp));
    sort_by_key(&mut groups, |group| group.members[0]);
    Some((frames.titled(&mut groups), groups))
}

/// Groups the processes that are alike. Gives `None` if they need too many frames.
fn gather<'a>(
    members: &'a [Member],
    flow: &Flow,
    level: Level,
    frames: &mut Frames<'a>,
) -> Option<Vec<ShapeGroup>> {
    let by_layer = !matches!(level.1, Folding::Definitions | Folding::Everything);
    // A group with processes both before and after a deadlock would draw a second cycle through it.
    let deadlocked = (0..members.len()).filter(|&index| members[index].mark.is_some());
    let follows_deadlock = flow.reached_from(deadlocked);
    let (mut groups, mut indices) = (Vec::<ShapeGroup>::new(), HashMap::new());
    for (index, member) in members.iter().enumerate() {
        let (within, label) = (frames.around(member), member.entry.label);
        if frames.len() > MOST_SHAPES {
            return None;
        }
        let mark = member.mark.map(|place| place.min(SHOWN_IN_CYCLE));
        let layer = by_layer.then_some(flow.layers[index]);
        let mut key = (within, Some(definition(label.info)), layer, mark, follows_deadlock[index]);
        // This leaves room for the cycle's first members, and for a shape each for the rest of the
        // cycle, what follows it, and what does not.
        if level.is_last()
            && groups.len() + SHOWN_IN_CYCLE + 3 >= MOST_SHAPES
            && !indices.contains_key(&key)
        {
            key.1 = None;
        }
        let group = *indices.entry(key).or_insert(groups.len());
        if group == groups.len() {
            groups.push(ShapeGroup { members: Vec::new(), within, mark });
        }
        groups[group].members.push(index);
    }
    let mut shapes = Vec::new();
    for ShapeGroup { members, within, mark } in groups {
        let size = if members.len() < level.fewest() { 1 } else { members.len() };
        shapes.extend(members.chunks(size).map(|it| ShapeGroup {
            members: it.to_vec(),
            within,
            mark,
        }));
    }
    Some(shapes)
}

fn is_too_wide(members: &[Member], flow: &Flow, groups: &[ShapeGroup]) -> bool {
    let mut widths = HashMap::<_, usize>::new();
    for first in groups.iter().map(|group| group.members[0]) {
        let key = (flow.layers[first], definition(members[first].entry.label.info));
        *widths.entry(key).or_default() += 1;
    }
    widths.into_values().any(|width| width > MOST_ABREAST)
}

/// Where two definitions alternate along a path, their groups would each feed the other. Groups
/// that form such a cycle without any feedback become one.
fn merge_false_cycles(flow: &Flow, frames: &Frames, groups: Vec<ShapeGroup>) -> Vec<ShapeGroup> {
    let group_of = group_of(&groups, flow.layers.len());
    let forward = flow.edges.iter().filter(|&&edge| !flow.is_feedback(edge));
    let edges = forward
        .map(|&(writer, reader)| (group_of[writer], group_of[reader]))
        .filter(|&(from, to)| groups[from].mark == groups[to].mark)
        .collect();
    let between = Flow::new(groups.len(), sorted_set(edges));
    let reach: Vec<_> =
        (0..groups.len()).map(|it| between.reached_from([it].into_iter())).collect();
    let mut merged = Vec::<Option<ShapeGroup>>::new();
    for (index, group) in groups.into_iter().enumerate() {
        let first = (0..index).find(|&other| reach[index][other] && reach[other][index]);
        if let Some(first) = first.and_then(|first| merged[first].as_mut()) {
            first.within = frames.common(first.within, group.within);
            first.members.extend(group.members);
            merged.push(None);
        } else {
            merged.push(Some(group));
        }
    }
    merged.into_iter().flatten().collect()
}
