//! Finds the cycles of a graph, as its strongly connected components: the largest sets of vertices
//! of which each can reach every other.
//!
//! This is Tarjan's algorithm, on a graph whose edges are asked for as it is walked. It does not
//! recurse, since a chain of processes may be millions long, and it takes its memory from the pool.

use crate::memory::{Pool, PoolVec, collect};
use foldhash::fast::FixedState;
use std::hash::Hash;

/// Vertices are numbers of the runtime's own making, so their hash needs no random seed.
pub(super) type VertexMap<V, T> = hashbrown::HashMap<V, T, FixedState, Pool>;

/// Calls `each` with every component that contains a cycle and can be reached from `starts`. The
/// members come sorted. `successors` appends a vertex's edges.
pub(crate) fn find_cycles<V: Copy + Ord + Hash>(
    mut starts: impl Iterator<Item = V>,
    mut successors: impl FnMut(V, &mut PoolVec<V>),
    mut each: impl FnMut(&[V]),
) {
    ComponentSearch::run(&mut starts, &mut successors, &mut each);
}

/// A depth-first search.
struct ComponentSearch<V> {
    /// The vertices that have been met, and whose components are not complete yet.
    stack: PoolVec<V>,
    /// Each vertex's place on that stack, or `None` once its component is complete.
    places: VertexMap<V, Option<u32>>,
    /// The vertices from the start to the one whose edges are being followed.
    path: PoolVec<SearchFrame>,
    /// The edges of those that are yet to be followed, with the last vertex's at the end.
    edges: PoolVec<V>,
}

struct SearchFrame {
    place: u32,
    /// The lowest place on the stack that this vertex is known to reach, by one edge or more.
    lowest: Option<u32>,
    first_edge: usize,
}

impl<V: Copy + Ord + Hash> ComponentSearch<V> {
    /// It takes `dyn` closures, so that it is not compiled again for each caller.
    fn run(
        starts: &mut dyn Iterator<Item = V>,
        successors: &mut dyn FnMut(V, &mut PoolVec<V>),
        each: &mut dyn FnMut(&[V]),
    ) {
        let mut search = ComponentSearch {
            stack: PoolVec::new_in(Pool),
            places: VertexMap::default(),
            path: PoolVec::new_in(Pool),
            edges: PoolVec::new_in(Pool),
        };
        for start in starts {
            search.meet(start, successors);
            while let Some(frame) = search.path.last() {
                let has_edge_left = search.edges.len() > frame.first_edge;
                match has_edge_left.then(|| search.edges.pop()).flatten() {
                    Some(vertex) => search.meet(vertex, successors),
                    None => search.leave(each),
                }
            }
        }
    }

    fn meet(&mut self, vertex: V, successors: &mut dyn FnMut(V, &mut PoolVec<V>)) {
        if let Some(&place) = self.places.get(&vertex) {
            return place.into_iter().for_each(|place| self.note_reach(place));
        }
        let (place, first_edge) = (self.stack.len() as u32, self.edges.len());
        successors(vertex, &mut self.edges);
        // A vertex without edges is in no cycle, and need not be remembered.
        if self.edges.len() > first_edge {
            self.places.insert(vertex, Some(place));
            self.stack.push(vertex);
            self.path.push(SearchFrame { place, lowest: None, first_edge });
        }
    }

    /// The last vertex of the path reaches this place on the stack.
    fn note_reach(&mut self, place: u32) {
        if let Some(frame) = self.path.last_mut() {
            frame.lowest = Some(frame.lowest.map_or(place, |lowest| lowest.min(place)));
        }
    }

    /// Steps back from a vertex whose edges have all been followed. If it reaches nothing below
    /// itself on the stack, then it and all above it are a component.
    fn leave(&mut self, each: &mut dyn FnMut(&[V])) {
        let Some(SearchFrame { place, lowest, .. }) = self.path.pop() else { return };
        if let Some(below) = lowest.filter(|&lowest| lowest < place) {
            return self.note_reach(below);
        }
        let members = &mut self.stack[place as usize..];
        self.places.extend(members.iter().map(|&member| (member, None)));
        let reaches_itself = lowest.is_some();
        if reaches_itself {
            members.sort_unstable();
            each(members);
        }
        self.stack.truncate(place as usize);
    }
}

/// The vertices, of a graph of `count`, that a depth-first walk from vertex 0 meets, in that order.
pub(super) fn preorder<I: DoubleEndedIterator<Item = usize>>(
    count: usize,
    successors: impl Fn(usize) -> I,
) -> PoolVec<usize> {
    let mut is_met = collect((0..count).map(|_| false));
    let (mut order, mut pending) = (PoolVec::new_in(Pool), collect([0]));
    while let Some(vertex) = pending.pop() {
        if !std::mem::replace(&mut is_met[vertex], true) {
            order.push(vertex);
            pending.extend(successors(vertex).rev());
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cycles_of(edges: &[(u32, u32)]) -> Vec<Vec<u32>> {
        let mut found = Vec::new();
        let successors = |vertex, out: &mut PoolVec<u32>| {
            out.extend(edges.iter().filter(|edge| edge.0 == vertex).map(|edge| edge.1));
        };
        find_cycles(0..10, successors, |members| found.push(members.to_vec()));
        found.sort();
        found
    }

    #[test]
    fn only_components_with_a_cycle_are_found() {
        let edges = [
            (0, 1),
            (1, 2),
            (2, 3),
            (3, 1),
            (3, 4),
            (4, 4),
            (0, 5),
            (5, 2),
            (6, 7),
            (7, 8),
            (8, 7),
            (7, 6),
            (8, 9),
        ];
        let expected = [&[1, 2, 3][..], &[4], &[6, 7, 8]];
        assert_eq!(cycles_of(&edges), expected);
        assert!(cycles_of(&[(0, 1), (0, 2), (1, 3), (2, 3), (3, 4)]).is_empty());
    }
}
