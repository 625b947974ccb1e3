//! Makes a body resumable from a state that can be cloned, which an `async` block's cannot.
//!
//! The body becomes a *step*: a closure that runs until the process has to wait, and that is called
//! again to go on. For `let x <- u; v <- x; v <- x + 1;` it is, in outline:
//!
//! ```text
//! if at <= 0 { let x = receive or return; send x; slot = Some(x); if full { return } }
//! if at <= 1 { let x = slot.take(); send x + 1; ... }
//! ```
//!
//! The body is cut into *regions*: pieces of the user's code that are entered only at the top. One
//! starts at each suspension point, and wherever a path from such a point meets another path.
//! Everything else stays where it was written, so rustc checks its borrows and moves as in any
//! function. The regions follow each other in source order, and those of a loop stand in a real
//! `loop`, their *frame*. A region that a jump may pass over stands under a test of the *counter*,
//! `__kahn_at`, which says where the jump is going.
//!
//! Each variable that is needed in a later region has a *slot*, an `Option` whose type is inferred.
//! A region takes the variables that it mentions out of their slots, under the user's own names.
//! Each of its *exits*, the jumps to other regions, puts back those that are live at the target. A
//! variable that is live throughout a frame is *resident*: it is taken before the loop and put back
//! only on leaving it, so that it can stay in a register. The slots that are in use at a suspension
//! point make up the state.
//!
//! 1. `split` walks the body and builds the `graph` of regions.
//! 2. `plan` finds what is live where, and what each exit does.
//! 3. `dispatch` finds which tests of the counter are needed.
//! 4. `render` and `filling` write the code, and `durable` names the slots for snapshots.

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
