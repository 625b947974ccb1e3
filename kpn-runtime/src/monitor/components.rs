//! Tarjan's strongly connected components, on a graph that is found as it is walked. It does not
//! recurse, and uses pooled memory only.

use crate::channel::Owner;
use crate::memory::{Pool, PoolVec, collect, sort_by};
use std::hash::{BuildHasherDefault, Hasher};

/// Owners are small numbers of the runtime's own making, so a multiplication spreads them enough.
#[derive(Default)]
pub(super) struct OwnerHasher(u64);

impl Hasher for OwnerHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0 ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(26);
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

pub(super) type Map<V> = hashbrown::HashMap<Owner, V, BuildHasherDefault<OwnerHasher>, Pool>;

/// In place of a vertex's position on the stack, once its component is complete.
const ASSIGNED: u32 = u32::MAX;

struct SearchFrame {
    position: u32,
    lowest: u32,
    first_edge: usize,
    is_cyclic: bool,
}

/// Calls `each` with every component that contains a cycle and can be reached from `starts`. The
/// members come sorted. `successors` appends a vertex's edges.
pub(super) fn cycles(
    mut starts: impl Iterator<Item = Owner>,
    mut successors: impl FnMut(Owner, &mut PoolVec<Owner>),
    mut each: impl FnMut(&[Owner]),
) {
    find_cycles(&mut starts, &mut successors, &mut each);
}

/// It is not generic, so that it is compiled once.
fn find_cycles(
    starts: &mut dyn Iterator<Item = Owner>,
    successors: &mut dyn FnMut(Owner, &mut PoolVec<Owner>),
    each: &mut dyn FnMut(&[Owner]),
) {
    let mut positions = Map::<u32>::default();
    let (mut stack, mut edges) = (PoolVec::new_in(Pool), PoolVec::new_in(Pool));
    let mut frames = PoolVec::<SearchFrame>::new_in(Pool);
    for start in starts {
        edges.push(start);
        loop {
            let next = if edges.len() > frames.last().map_or(0, |frame| frame.first_edge) {
                edges.pop()
            } else {
                None
            };
            let reached = if let Some(vertex) = next {
                if let Some(&position) = positions.get(&vertex) {
                    position
                } else {
                    let (position, first_edge) = (stack.len() as u32, edges.len());
                    successors(vertex, &mut edges);
                    // A vertex without edges is in no cycle, and need not be remembered.
                    if edges.len() > first_edge {
                        positions.insert(vertex, position);
                        stack.push(vertex);
                        frames.push(SearchFrame {
                            position,
                            lowest: position,
                            first_edge,
                            is_cyclic: false,
                        });
                    }
                    continue;
                }
            } else {
                let Some(frame) = frames.pop() else { break };
                if frame.lowest == frame.position {
                    let members = &mut stack[frame.position as usize..];
                    positions.extend(members.iter().map(|&member| (member, ASSIGNED)));
                    if frame.is_cyclic {
                        sort_by(members, Owner::cmp);
                        each(members);
                    }
                    stack.truncate(frame.position as usize);
                    continue;
                }
                frame.lowest
            };
            if let Some(frame) = frames.last_mut().filter(|_| reached != ASSIGNED) {
                frame.lowest = frame.lowest.min(reached);
                frame.is_cyclic = true;
            }
        }
    }
}

/// The vertices, of a graph of `count`, that a depth-first walk from vertex 0 meets, in that order.
pub(crate) fn preorder<I: DoubleEndedIterator<Item = usize>>(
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

    fn cycles_of(edges: &[(u32, u32)]) -> Vec<Vec<Owner>> {
        let mut found = Vec::new();
        let successors = |vertex, out: &mut PoolVec<Owner>| {
            out.extend(
                edges
                    .iter()
                    .filter(|edge| Owner::Thread(edge.0) == vertex)
                    .map(|edge| Owner::Thread(edge.1)),
            );
        };
        cycles((0..10).map(Owner::Thread), successors, |members| found.push(members.to_vec()));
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
        assert_eq!(
            cycles_of(&edges),
            expected.map(|members| members.iter().copied().map(Owner::Thread).collect::<Vec<_>>())
        );
        assert!(cycles_of(&[(0, 1), (0, 2), (1, 3), (2, 3), (3, 4)]).is_empty());
    }
}
