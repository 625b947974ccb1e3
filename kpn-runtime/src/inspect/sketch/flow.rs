//! Which way tokens flow between processes, so that folding can keep that direction.

/// The indices of a channel's writer and reader.
pub(super) type Edge = (usize, usize);

/// A directed graph. Its vertices are processes, or groups of them.
pub(super) struct Flow {
    pub(super) edges: Vec<Edge>,
    readers: Vec<Vec<usize>>,
    /// The vertices, with each writer before its readers except where a cycle prevents that.
    order: Vec<usize>,
    /// For each vertex, the length of the longest path to it, not counting feedback.
    pub(super) layers: Vec<usize>,
}

impl Flow {
    pub(super) fn new(count: usize, edges: Vec<Edge>) -> Self {
        let (mut readers, mut has_writer) = (vec![Vec::new(); count], vec![false; count]);
        for &(writer, reader) in &edges {
            readers[writer].push(reader);
            has_writer[reader] = true;
        }
        // The search starts at the sources, so that a cycle is cut where tokens enter it.
        let mut starts = Vec::from_iter((0..count).filter(|&index| !has_writer[index]));
        starts.extend(0..count);
        let mut order = postorder(&readers, &starts);
        order.reverse();
        let mut flow = Flow { edges, readers, order, layers: Vec::new() };
        flow.layers = flow.longest_paths(&|_| true);
        flow
    }

    /// For each vertex, the most edges that `counts` on any path to it. Paths do not follow
    /// feedback.
    pub(super) fn longest_paths(&self, counts: &dyn Fn(Edge) -> bool) -> Vec<usize> {
        let (mut lengths, mut is_done) = (vec![0; self.order.len()], vec![false; self.order.len()]);
        for &writer in &self.order {
            is_done[writer] = true;
            for &reader in &self.readers[writer] {
                if !is_done[reader] {
                    let length = lengths[writer] + usize::from(counts((writer, reader)));
                    lengths[reader] = lengths[reader].max(length);
                }
            }
        }
        lengths
    }

    /// Whether the edge leads back. Every cycle has such an edge, and every such edge is on a
    /// cycle.
    pub(super) fn is_feedback(&self, (writer, reader): Edge) -> bool {
        self.layers[reader] <= self.layers[writer]
    }

    /// For each vertex, whether it is one of `starts` or downstream of one.
    pub(super) fn reached_from(&self, starts: &[usize]) -> Vec<bool> {
        let mut is_reached = vec![false; self.readers.len()];
        for index in postorder(&self.readers, starts) {
            is_reached[index] = true;
        }
        is_reached
    }
}

/// The vertices that `starts` lead to, in the order in which a depth-first search leaves them. The
/// search has a stack of its own, because a chain may be of any length.
fn postorder(readers: &[Vec<usize>], starts: &[usize]) -> Vec<usize> {
    let (mut order, mut is_seen, mut stack) = (Vec::new(), vec![false; readers.len()], Vec::new());
    for &start in starts {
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
