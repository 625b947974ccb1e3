//! Makes a body resumable from a state that can be cloned.
//!
//! The body is cut into *regions*: pieces of the user's code that are entered only at the top. One
//! starts at each suspension point, and wherever a path from such a point meets another path.
//! Everything else stays where it was written, so the compiler checks its borrows and moves as in
//! any function. The regions follow each other in source order, and those of a loop stand in a
//! real `loop`, their *frame*. A region that a jump may pass over stands under a test of the counter
//! `__kahn_at`.
//!
//! Each variable that is needed in a later region has a *slot*, an `Option` whose type is inferred.
//! A region takes the variables that it mentions out of their slots, under the user's own names, and
//! each of its *exits* puts back those that are live at the target. A variable that is live
//! throughout a frame is *resident*: it is taken before the loop and put back only on leaving it.
//! The slots that are in use at a suspension point make up the state.
//!
//! `split` and `flow` build the `graph`, `plan` finds what is live and what each exit does,
//! `dispatch` finds which tests are needed, and `render` and `markers` write the code.
//! `durable` names the slots for snapshots.

mod blocks;
mod dispatch;
mod durable;
mod filling;
mod flow;
mod graph;
mod hints;
mod imports;
mod loops;
mod mentions;
mod plan;
mod regions;
mod render;
mod sets;
mod split;
mod splitter;
mod windows;

pub use durable::Saving;
pub use graph::Initial;
pub use render::Machine;

use syn::Block;

/// For a durable process, `durable_points` is the number of its suspension points.
pub fn lower(
    arguments: &[Initial],
    body: Block,
    durable_points: Option<usize>,
) -> (Machine, Option<Saving>) {
    let graph = split::split(arguments, body, durable_points.is_some());
    let plan = plan::Plan::new(&graph);
    let saving = durable_points.map(|points| durable::saving(&graph, &plan, arguments, points));
    (render::render(&graph, &plan), saving)
}
