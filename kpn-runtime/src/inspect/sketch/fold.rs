//! Sorts processes into the groups that are each drawn as one shape.
//!
//! Only processes of one definition in one frame are put together, and a *level* says which of them
//! and in which frames. At every level, the arrows between groups form a cycle only where the
//! network has one.

use super::flow::Flow;
use super::frames::{Frames, Framing, is_same_definition};
use crate::inspect::picture::Frame;
use crate::inspect::policy::{MOST_ALIKE, MOST_SHAPES};
use crate::inspect::view::Member;
use crate::process::Info;

/// Which processes of one definition in one frame are put together.
#[derive(Clone, Copy)]
enum Folding {
    Nothing,
    /// Those that are side by side, or that follow one another directly. In `A → A → B → A`, the
    /// first two share a shape and the last has its own.
    Neighbours,
    All,
}

/// How hard to fold.
#[derive(Clone, Copy)]
pub(super) struct Level(Framing, Folding);

/// The most detailed comes first.
pub(super) const LEVELS: [Level; 6] = [
    Level(Framing::Instances, Folding::Nothing),
    Level(Framing::Instances, Folding::Neighbours),
    Level(Framing::Instances, Folding::All),
    Level(Framing::Definitions, Folding::Neighbours),
    Level(Framing::Definitions, Folding::All),
    Level(Framing::None, Folding::All),
];

impl Level {
    /// At the last level, the definitions that do not fit share a shape, so it cannot fail.
    pub(super) fn is_last(self) -> bool {
        self.0 == Framing::None
    }
}

pub(super) struct ShapeGroup {
    /// Their indices in the view, in order.
    pub(super) members: Vec<usize>,
    pub(super) within: Option<usize>,
    /// Its place in a deadlock's cycle. All the members after the first few have the same.
    pub(super) mark: Option<usize>,
}

/// What the members of a group have in common, apart from their definition.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Likeness {
    within: Option<usize>,
    stage: usize,
    mark: Option<usize>,
    /// A group with processes both before and after a deadlock would draw a second cycle through
    /// it.
    follows_deadlock: bool,
}

/// For each of `count` members, the index of its group.
pub(super) fn group_of(groups: &[ShapeGroup], count: usize) -> Vec<usize> {
    let mut indices = vec![0; count];
    for (index, group) in groups.iter().enumerate() {
        for &member in &group.members {
            indices[member] = index;
        }
    }
    indices
}

/// Gives `None` if the picture would be too large at this level. The groups come in the order of
/// their first members.
pub(super) fn fold(
    members: &[Member],
    flow: &Flow,
    level: Level,
) -> Option<(Vec<Frame>, Vec<ShapeGroup>)> {
    let (mut frames, mut of_members) = (Frames::new(level.0), Vec::new());
    for member in members {
        of_members.push(frames.around(member));
        if frames.len() > MOST_SHAPES {
            return None;
        }
    }
    let mut groups = gather(members, flow, level, &of_members)?;
    if !level.is_last() && is_too_wide(members, flow, &groups) {
        return None;
    }
    merge_false_cycles(&mut groups, flow, &frames);

    let mut of_groups = Vec::from_iter(groups.iter().map(|group| group.within));
    let frames = frames.finish(&mut of_groups);
    for (index, group) in groups.iter_mut().enumerate() {
        group.within = of_groups[index];
    }
    Some((frames, groups))
}

fn definition(member: &Member) -> &'static Info {
    member.entry.label.info
}

/// Groups the processes that are alike, given the frame of each. Gives `None` for too many groups.
fn gather(
    members: &[Member],
    flow: &Flow,
    level: Level,
    frames: &[Option<usize>],
) -> Option<Vec<ShapeGroup>> {
    // Only processes at the same stage are put together.
    let stages = match level.1 {
        Folding::Nothing => Vec::from_iter(0..members.len()),
        // The stage rises wherever a token passes to another definition or frame.
        Folding::Neighbours => flow.longest_paths(&|(writer, reader)| {
            frames[writer] != frames[reader]
                || !is_same_definition(definition(&members[writer]), definition(&members[reader]))
        }),
        Folding::All => vec![0; members.len()],
    };
    let deadlocked = Vec::from_iter((0..members.len()).filter(|&it| members[it].mark.is_some()));
    let follows_deadlock = flow.reached_from(&deadlocked);
    // The last level stops telling definitions apart while it still has a shape for each of the
    // cycle's first members, and three more: for the rest of the cycle, for what follows the cycle,
    // and for what does not.
    let most_apart = if level.is_last() { MOST_SHAPES - MOST_ALIKE - 3 } else { MOST_SHAPES };

    let mut groups = Vec::<ShapeGroup>::new();
    let mut likenesses = Vec::<Likeness>::new();
    for (index, member) in members.iter().enumerate() {
        let (within, mark) = (frames[index], member.mark.map(|place| place.min(MOST_ALIKE)));
        let likeness = Likeness {
            within,
            stage: stages[index],
            mark,
            follows_deadlock: follows_deadlock[index],
        };
        let fits = |&group: &usize| {
            let first = &members[groups[group].members[0]];
            likenesses[group] == likeness
                && (group >= most_apart
                    || is_same_definition(definition(first), definition(member)))
        };
        match (0..groups.len()).find(fits) {
            Some(group) => groups[group].members.push(index),
            None if groups.len() == most_apart && !level.is_last() => return None,
            None => {
                groups.push(ShapeGroup { members: vec![index], within, mark });
                likenesses.push(likeness);
            }
        }
    }
    Some(groups)
}

/// Whether too many shapes of one definition would be side by side.
fn is_too_wide(members: &[Member], flow: &Flow, groups: &[ShapeGroup]) -> bool {
    let are_abreast = |one: &ShapeGroup, other: &ShapeGroup| {
        let (one, other) = (one.members[0], other.members[0]);
        flow.layers[one] == flow.layers[other]
            && is_same_definition(definition(&members[one]), definition(&members[other]))
    };
    let width = |one| groups.iter().filter(|other| are_abreast(one, other)).count();
    groups.iter().any(|group| width(group) > MOST_ALIKE)
}

/// In `A → B → A → B`, the groups `A` and `B` would each feed the other, although no token goes
/// back. Groups that form such a cycle without any feedback become one.
fn merge_false_cycles(groups: &mut Vec<ShapeGroup>, flow: &Flow, frames: &Frames) {
    let group_of = group_of(groups, flow.layers.len());
    let mut edges = Vec::new();
    for &(writer, reader) in &flow.edges {
        let (from, to) = (group_of[writer], group_of[reader]);
        if !flow.is_feedback((writer, reader)) && groups[from].mark == groups[to].mark {
            edges.push((from, to));
        }
    }
    let between = Flow::new(groups.len(), edges);
    let reach = Vec::from_iter((0..groups.len()).map(|group| between.reached_from(&[group])));
    // From the last group back, so that removing one moves none that is still to be looked at.
    for index in (0..groups.len()).rev() {
        let Some(first) = (0..index).find(|&other| reach[index][other] && reach[other][index])
        else {
            continue;
        };
        let (mut merged, first) = (groups.remove(index), &mut groups[first]);
        first.within = frames.common(first.within, merged.within);
        first.members.append(&mut merged.members);
        first.members.sort_unstable();
    }
}
