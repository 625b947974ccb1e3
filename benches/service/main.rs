//! What a service needs: an inlet beside crossbeam-channel, `map_async` beside `buffered`, and a
//! watched program beside one that is not.

#[path = "../../tests/common/heap.rs"]
mod heap;
mod inlets;
#[path = "../pipelines/race.rs"]
mod race;
mod waits;
mod watched;

fn main() {
    if !watched::run_as_child() {
        race::report(
            || [inlets::all(), waits::all(), watched::all()].into_iter().flatten().collect(),
            9,
        );
    }
}
