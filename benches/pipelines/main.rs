//! `Pipeline` beside rayon, pariter, orx-parallel and plain loops, on two threads each.
//! `race.rs` has the method and the settings.

#[path = "../../tests/common/heap.rs"]
mod heap;
mod race;
mod workloads;

fn main() {
    race::report(workloads::all, 9);
}
