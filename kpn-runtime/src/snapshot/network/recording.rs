//! How processes record themselves for a snapshot, while the network goes on.
//!
//! This is Chandy and Lamport's algorithm. Theirs sends a marker down each channel, to divide the
//! tokens from before the writer's record from those after it. Here every token has a position, so
//! the writer only notes the position that it has reached.
//!
//! A *cut* begins when it is put into its network. Each process then records a copy of its state
//! and its positions before its next slice, and goes on. The records fit together if no reader is
//! further than its writer, and the tokens between the two are kept.
//!
//! - A process that is in a slice looks for a cut whenever it has opened a span, and suspends if
//!   it has not been recorded. Its writer saw the cut before it sent anything past its own record,
//!   so the process takes no such token.
//! - A process that has been recorded copies its input until it reaches the writer's position
//!   (`snapshot/channel/tap.rs`). Its children count as recorded, and go on with that.
//! - If it ends before then, it leaves its input open. The thread that makes the cut copies the rest,
//!   and closes the input.
//! - One that ends or reconfigures before it is recorded has simply done so before the cut.
//! - A source that is waiting in a read cannot record itself. The thread that makes the cut does it,
//!   and keeps the source from sending until it has.
//!
//! Rare races break these rules: a span that a slice reopens at its start, a takeover, a group that
//! is stopped. Each shows in the taps, and the cut is made again (`snapshot/cutting.rs`).

use super::{Cut, ProcessRecord, RecordedState};
use crate::channel::{Reader, Writer};
use crate::memory::{PoolArc, PoolBox, PoolVec, collect, contain};
use crate::network::{Instance, Link, Node, registry};
use crate::process::{Cursor, Machine, Mode, Proxy, SliceMode};
use crate::scheduler::Ticket;
use crate::snapshot::channel::TapState;
use crate::snapshot::policy::MOST_REMEMBERED;
use crate::snapshot::process::Suspended;
use crate::sync::{SeqCst, freeze_point, lock};

impl Cut {
    /// Enters a process in the cut. It counts as recorded only once its taps and its record are
    /// there, since the thread that makes the cut then goes on to read those.
    fn record(
        &self,
        node: &PoolArc<Node>,
        state: Result<RecordedState, String>,
        positions: PoolVec<u64>,
    ) {
        if let Some(origin) = &node.saving.origin {
            for (link, &position) in node.links.iter().zip(&positions) {
                let codec = origin.codecs[usize::from(link.binding.parameter)];
                let tap = link.channel.open_tap(self.number, Some(codec));
                tap.inspect(|tap| tap.mark(link.side, position));
            }
        }
        freeze_point!("cut: taps marked");
        self.records.push(ProcessRecord { node: node.clone(), state, positions });
        freeze_point!("cut: record made");
        node.saving.cut.fetch_max(self.number, SeqCst);
    }

    /// Records the process, if it is a source that is waiting in a read. A source records itself
    /// only between reads, so the two cannot both do it.
    pub(in crate::snapshot) fn record_if_waiting(&self, node: &PoolArc<Node>) {
        let Some(external) = node.external() else { return };
        external.save_if_waiting(&mut |sent, saved| {
            if !node.is_recorded(self) {
                let positions = collect(node.links.iter().map(|link| link.start + sent));
                self.record(node, saved.map(RecordedState::External), positions);
            }
        });
    }
}

impl Node {
    #[inline]
    fn cut(&self) -> Option<PoolArc<Cut>> {
        if self.network.saving.cut.is_empty() { None } else { self.network.saving.cut.get() }
    }

    pub(in crate::snapshot) fn is_recorded(&self, cut: &Cut) -> bool {
        self.saving.cut.load(SeqCst) >= cut.number
    }

    /// Copies into the tap what has arrived on this input. Returns whether the tap needs more.
    fn serve_tap(&self, cut: &Cut, reader: &mut Reader) -> bool {
        let Some(tap) = reader.channel().tap(cut.number) else { return false };
        // The streams within a stopped group are cut short, which must not be saved as their end.
        tap.follow(reader, || !self.is_stopped())
    }

    /// For an input of a process that is ending: returns whether the cut will close it.
    #[inline]
    pub(in crate::snapshot) fn leaves_open(&self, link: &Link) -> bool {
        let Some(cut) = self.cut().filter(|cut| self.is_recorded(cut)) else { return false };
        let tap = link.channel.tap(cut.number).filter(|it| matches!(it.state(), TapState::Open));
        // A source that is blocked must be stopped now, or `join` would wait for it.
        let is_blocking =
            || registry::node(link.peer()).is_some_and(|it| it.mode == Mode::Blocking);
        let is_left = tap.is_some_and(|tap| !is_blocking() && tap.leave_open());
        if is_left {
            cut.left_open.push((link.channel.clone(), self.is_stopped()));
        }
        is_left
    }

    /// After a span has been opened. Returns whether the process must be recorded first.
    #[inline]
    pub(in crate::snapshot) fn meets_cut(&self, reader: &mut Reader) -> bool {
        self.cut().is_some_and(|cut| {
            let is_recorded = self.is_recorded(&cut);
            if is_recorded {
                self.serve_tap(&cut, reader);
            }
            !is_recorded
        })
    }
}

impl Proxy {
    /// A copy of a plain process's state. It runs the user's `Clone`.
    fn copy_state(&self) -> Option<Suspended> {
        let Machine::Plain(state) = &self.machine else { return None };
        Suspended::new(state.fork(), self.point())
    }

    fn readers(&mut self) -> impl Iterator<Item = &mut Reader> {
        self.ports.iter_mut().filter_map(|port| match &mut port.cursor {
            Cursor::Reader(reader) => Some(reader),
            Cursor::Writer(_) => None,
        })
    }
}

impl Instance {
    /// Before a slice: does what a cut asks of the process, and returns how the slice is to run.
    #[inline]
    pub(in crate::snapshot) fn meet_cut(
        &mut self,
        ticket: Option<Ticket>,
        mode: SliceMode,
    ) -> SliceMode {
        self.node.cut().map_or(mode, |cut| self.serve_cut(&cut, ticket, mode))
    }

    #[cold]
    fn serve_cut(&mut self, cut: &Cut, ticket: Option<Ticket>, mode: SliceMode) -> SliceMode {
        if !self.node.is_recorded(cut) {
            if ticket.is_some_and(|ticket| !self.slot.instance.is_held_by(ticket)) {
                return mode;
            } else if self.proxy.find_output(Writer::is_behind).is_some() {
                // This instance is replaying after a takeover, so its readers may be further than
                // it is. It goes on by single steps, to catch up and go no further.
                return SliceMode::Stepwise;
            }
            self.record(cut);
        }
        if self.serve_taps(cut) && mode == SliceMode::Paced { SliceMode::Tapped } else { mode }
    }

    /// Serves the tap of every input. Returns whether any of them needs more.
    fn serve_taps(&mut self, cut: &Cut) -> bool {
        let Instance { proxy, node, .. } = self;
        let mut is_any_open = false;
        for reader in proxy.readers() {
            is_any_open |= node.serve_tap(cut, reader);
        }
        is_any_open
    }

    /// Records the process. A panic in its `Clone` becomes the reason why it cannot be saved.
    fn record(&mut self, cut: &Cut) {
        freeze_point!("cut: before recording");
        let mut state = Err("panicked while it was being saved".to_owned());
        contain(|| state = self.copy_state());
        cut.record(&self.node, state, self.proxy.positions());
    }

    fn copy_state(&self) -> Result<RecordedState, String> {
        self.node.origin()?;
        match self.node.external() {
            Some(external) => external.save().map(RecordedState::External),
            None => Ok(RecordedState::Plain(self.proxy.copy_state().ok_or("has no state")?)),
        }
    }

    /// Comes before the process ends and its unread tokens are dropped, which is the last chance to
    /// copy them. A source or a sink also lists the files that it has finished with.
    #[inline]
    pub(in crate::snapshot) fn leave_cut(mut instance: PoolBox<Instance>) -> PoolBox<Instance> {
        if let Some(cut) = instance.node.cut().filter(|cut| instance.node.is_recorded(cut)) {
            instance.serve_taps(&cut);
        }
        let node = &instance.node;
        if let Some(external) = node.external() {
            let mut finished = Vec::new();
            contain(|| finished = external.close());
            let files = &mut lock(&node.network.saving.past).files;
            files.extend(finished.into_iter().map(|file| (node.saving.cut.load(SeqCst), file)));
            files.drain(..files.len().saturating_sub(MOST_REMEMBERED));
        }
        instance
    }
}
