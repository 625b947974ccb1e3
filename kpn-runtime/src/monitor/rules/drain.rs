//! Whether a deadlock has *drained*: whether the processes downstream have used all that it had
//! sent.
//!
//! Say that a cycle sends five tokens and then deadlocks, and that its reader wants only five. When
//! the reader ends, the cycle is stopped, and the run succeeds. So a deadlock is reported only once
//! every process that reads from it is *dead*: it is in the cycle, or waits for one that is dead.

use super::components::VertexMap;
use super::graph::{OutputEdge, ProcessGraph, WaitEdge, WaitKind};
use crate::memory::{Pool, PoolVec, collect};
use crate::monitor::policy::{LONGEST_CHAIN, UNUSED_PERIOD};
use crate::sync::clock::Nanos;

pub(crate) struct DrainCheck<'a, G: ProcessGraph> {
    graph: &'a G,
    /// Grows a full channel that keeps tokens from draining. Returns false if it can grow no more.
    grow: &'a mut dyn FnMut(&G::Wait) -> bool,
    /// For each process looked at, whether it is dead.
    dead: VertexMap<G::Vertex, bool>,
    /// Whether the time is up for the readers that are waited for only briefly: one that was never
    /// sent anything, and one in a `select`. Any other may be working on a token, for however long.
    is_overdue: bool,
    has_met_select: bool,
}

impl<'a, G: ProcessGraph> DrainCheck<'a, G> {
    /// `deadlocks` are the waits of each, and `age` is the time since one was first seen.
    pub(crate) fn new(
        graph: &'a G,
        deadlocks: &[PoolVec<G::Wait>],
        age: Nanos,
        grow: &'a mut dyn FnMut(&G::Wait) -> bool,
    ) -> Self {
        let dead = deadlocks.iter().flatten().map(|wait| (wait.waiter(), true)).collect();
        DrainCheck { graph, grow, dead, is_overdue: age > UNUSED_PERIOD, has_met_select: false }
    }

    /// The members of a deadlock and all that it has starved, or `None` if it has yet to drain.
    pub(crate) fn starved_by(&mut self, deadlock: &[G::Wait]) -> Option<PoolVec<G::Vertex>> {
        // A `select` is found dead only after the writer that it waits for, so the search is
        // repeated for as long as it finds more that are dead.
        let mut known_dead = 0;
        loop {
            self.has_met_select = false;
            let starved = self.search(deadlock);
            if starved.is_some() || !self.has_met_select {
                return starved;
            }
            self.dead.retain(|_, is_dead| *is_dead);
            if self.dead.len() == known_dead {
                return None;
            }
            known_dead = self.dead.len();
        }
    }

    /// Walks downstream from the deadlock, through the readers that are dead. It goes on past one
    /// that is not, so that the channels on every branch grow in the same pass.
    fn search(&mut self, deadlock: &[G::Wait]) -> Option<PoolVec<G::Vertex>> {
        let mut starved = collect(deadlock.iter().map(WaitEdge::waiter));
        starved.dedup();
        let mut met: VertexMap<_, ()> = starved.iter().map(|&vertex| (vertex, ())).collect();
        let (graph, mut is_drained, mut next) = (self.graph, true, 0);
        while let Some(&writer) = starved.get(next) {
            next += 1;
            graph.outputs(writer, |OutputEdge { reader, has_sent }| match reader {
                None => is_drained = false,
                // The host can read its tokens after the network has failed.
                Some(reader) if !graph.is_process(reader) => {}
                Some(reader) if self.is_dead(reader) => {
                    if met.insert(reader, ()).is_none() {
                        starved.push(reader);
                    }
                }
                Some(reader) => {
                    let is_cut_off = !self.clear_way(reader);
                    is_drained &= self.is_overdue && (is_cut_off || !has_sent);
                }
            })?;
        }
        is_drained.then_some(starved)
    }

    fn is_known_dead(&self, vertex: G::Vertex) -> bool {
        self.dead.get(&vertex) == Some(&true)
    }

    /// One of a vertex's waits. Of several, it is one for a dead process, if there is any.
    fn wait_of(&self, vertex: G::Vertex) -> Option<G::Wait> {
        let mut found = None::<G::Wait>;
        self.graph.waits(vertex, |wait| {
            if !found.as_ref().is_some_and(|found| self.is_known_dead(found.awaited())) {
                found = Some(wait);
            }
        });
        found
    }

    /// Follows waits from process to process, to see whether they lead to a dead one. If they do so
    /// through a full channel that can grow, it does, and the process is not dead yet.
    fn is_dead(&mut self, mut vertex: G::Vertex) -> bool {
        let mut chain = PoolVec::new_in(Pool);
        let ends_dead = loop {
            if let Some(&is_dead) = self.dead.get(&vertex) {
                break is_dead;
            } else if !self.graph.is_process(vertex) {
                break false;
            }
            self.dead.insert(vertex, false);
            let Some(wait) = self.wait_of(vertex) else { break false };
            // A `select` that waits for a dead process has taken all that was sent. But it has
            // other ways to go on, and is given some time in which to end.
            if wait.kind() != WaitKind::Sole {
                self.has_met_select = true;
                if !self.is_overdue {
                    break false;
                }
            }
            vertex = wait.awaited();
            chain.push(wait);
        };
        // The waits are checked from the dead process back, since a wait that holds once the
        // awaited process is dead holds for ever.
        if !ends_dead || !chain.iter().rev().all(WaitEdge::still_holds) || self.grow_one(&chain) {
            return false;
        }
        self.dead.extend(chain.iter().map(|wait| (wait.waiter(), true)));
        true
    }

    /// Grows the smallest of the chain's full channels that can grow. Returns whether there was
    /// one.
    fn grow_one(&mut self, chain: &[G::Wait]) -> bool {
        let mut full = collect(chain.iter().filter(|wait| wait.full_at().is_some()));
        full.sort_unstable_by_key(|wait| wait.full_at());
        full.into_iter().any(&mut *self.grow)
    }

    /// A reader that is alive may be held up by a host thread, which in turn waits for the report.
    /// So if its waits lead to the host, a full channel on that way grows.
    ///
    /// Returns false if that cannot help: the thread sends to a dead process, and no channel can
    /// grow.
    fn clear_way(&mut self, reader: G::Vertex) -> bool {
        let next = |wait: &G::Wait| match self.is_known_dead(wait.awaited()) {
            true => None,
            false => self.wait_of(wait.awaited()),
        };
        let chain = collect(std::iter::successors(self.wait_of(reader), next).take(LONGEST_CHAIN));
        let graph = self.graph;
        let meets_host = chain.iter().any(|wait| !graph.is_process(wait.awaited()));
        if !meets_host || self.grow_one(&chain) {
            return true;
        }
        let is_send_by_host =
            |wait: &&G::Wait| !graph.is_process(wait.waiter()) && wait.full_at().is_some();
        !chain.iter().filter(is_send_by_host).any(|send| self.is_dead(send.awaited()))
    }
}
