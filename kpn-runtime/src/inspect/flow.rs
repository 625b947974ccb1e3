//! Which way tokens flow between processes, so that folding can keep that direction.

/// The indices of a channel's writer and reader.
pub(super) type Edge = (usize, usize);

pub(super) struct Flow {
    pub(super) edges: Vec<Edge>,
    readers: Vec<Vec<usize>>,
    /// For each process, the length of the longest path to it, not counting feedback.
    pub(super) layers: Vec<usize>,
}

impl Flow {
    pub(super) fn new(count: usize, edges: Vec<Edge>) -> Self {
        let (mut readers, mut has_writer) = (vec![Vec::new(); count], vec![false; count]);
        for &(writer, reader) in &edges {
            readers[writer].push(reader);
            has_writer[reader] = true;
        }
        // Starting at the sources means that a cycle is cut where tokens enter it.
        let sources = (0..count).filter(|&index| !has_writer[index]);
        let (mut layers, mut is_placed) = (vec![0; count], vec![false; count]);
        for writer in postorder(&readers, sources.chain(0..count)).into_iter().rev() {
            is_placed[writer] = true;
            for &reader in readers[writer].iter().filter(|&&reader| !is_placed[reader]) {
                layers[reader] = layers[reader].max(layers[writer] + 1);
            }
        }
        Flow { edges, readers, layers }
    }

    /// Every cycle has such an edge, and every such edge is on a cycle.
    pub(super) fn is_feedback(&self, (writer, reader): Edge) -> bool {
        self.layers[reader] <= self.layers[writer]
    }

    /// For each process, whether it is one of `starts` or downstream of one.
    pub(super) fn reached_from(&self, starts: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut is_reached = vec![false; self.readers.len()];
        postorder(&self.readers, starts).into_iter().for_each(|index| is_reached[index] = true);
        is_reached
    }
}

/// A depth-first search with a stack of its own, because a chain may be of any length.
fn postorder(readers: &[Vec<usize>], starts: impl Iterator<Item = usize>) -> Vec<usize> {
    let (mut order, mut is_seen, mut stack) = (Vec::new(), vec![false; readers.len()], Vec::new());
    for start in starts {
        if !std::mem::replace(&mut is_seen[start], true) {
            stack.push((start, readers[start].iter()));
        }
        while let Some((index, rest)) = stack.last_mut() {
            if let Some(&next) = rest.find(|&&next| !is_seen[next]) {
                is_seen[next] = true;
                stack.push((next, readers[next].iter()));
            } else {
                order.push(*index);
                stack.pop();
            }
        }
    }
    order
}
