//! Makes a cut through a running network, and waits until it is whole.
//!
//! This is the side of the thread that takes the snapshot. `network/recording.rs` in this folder
//! says what the processes do. One attempt has these steps:
//!
//! 1. It fixes the position of each of the host's receivers.
//! 2. It puts a `Cut` into the network, and alerts the processes until each has recorded itself.
//! 3. It waits until each tap holds the tokens between its reader's and its writer's positions.
//! 4. It checks that the network has not failed, and that the host has added nothing meanwhile.
//!
//! No process waits for any of this, so a race can leave records that do not fit together. The
//! attempt is then given up, and another is made after a pause.

use super::channel::{HostReader, Tap, TapState};
use super::layout::{HostEnd, Layout};
use super::network::{Cut, ProcessRecord};
use super::policy::{LONG_DELAY, MOST_REMEMBERED, pause_after};
use super::process::{FinishedFile, SavedJob};
use super::{Map, refusal};
use crate::Error;
use crate::channel::{Channel, Ending, Owner, ReadMode, Reader, Side};
use crate::memory::{PanicScope, PoolArc};
use crate::network::{NetworkShared, Node, SchedulerHandle, next_id, registry};
use crate::sync::{lock, warn};
use std::cell::Cell;
use std::ops::Range;
use std::time::Instant;

/// A finished cut. No reader in it is further than its writer, and the taps hold the tokens between
/// them.
pub(super) struct Moment {
    pub(super) layout: Layout,
    pub(super) arguments: Vec<u64>,
    pub(super) job: Option<SavedJob>,
    pub(super) files: Vec<FinishedFile>,
    pub(super) records: Vec<ProcessRecord>,
    /// For each channel that has a reader, by its address.
    pub(super) taps: Map<usize, CompleteTap>,
}

/// A tap that has all its tokens.
pub(super) struct CompleteTap {
    pub(super) tap: PoolArc<Tap>,
    /// The positions of those tokens.
    pub(super) range: Range<u64>,
    /// Whether the stream ends after them.
    pub(super) is_ended: bool,
}

/// Why an attempt has been given up.
enum Setback {
    /// The network changed in a way that spoilt this cut. A new attempt may succeed.
    Race,
    /// The network cannot be saved.
    Fault(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Setback::Fault(error)
    }
}

/// Makes attempts until one succeeds, or shows that the network cannot be saved.
pub(super) fn cut(network: &NetworkShared, drive: &dyn Fn()) -> Result<Moment, Error> {
    let _turn = lock(&network.saving.turn);
    let _scope = PanicScope::enter();
    let began = Instant::now();
    loop {
        let (records, left_open) = Default::default();
        let cut = PoolArc::new(Cut { number: next_id(), records, left_open });
        let mut attempt =
            Attempt { network, drive, began, woke: Instant::now().into(), cut, tapped: Vec::new() };
        match attempt.run() {
            Ok(moment) => return Ok(moment),
            Err(Setback::Fault(error)) => {
                // A failure of the network is the likely cause of any other fault, so it comes
                // first.
                return Err(attempt.check_failure().err().unwrap_or(error));
            }
            Err(Setback::Race) => attempt.end(),
        }
        attempt.pause()?;
    }
}

struct Attempt<'a> {
    network: &'a NetworkShared,
    drive: &'a dyn Fn(),
    /// When the first attempt at this snapshot began.
    began: Instant,
    /// When the last pause ended.
    woke: Cell<Instant>,
    cut: PoolArc<Cut>,
    /// The channels that may have a tap of this attempt, which `end` must remove.
    tapped: Vec<PoolArc<Channel>>,
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        self.end();
    }
}

impl Attempt<'_> {
    /// Takes the cut out of the network, and the taps out of the channels. It may be repeated.
    fn end(&mut self) {
        self.network.saving.cut.swap(None);
        self.take_records();
        for channel in &std::mem::take(&mut self.tapped) {
            channel.take_tap().inspect(|tap| self.release(channel, tap));
        }
    }

    fn run(&mut self) -> Result<Moment, Setback> {
        let layout = self.layout()?;
        // The host's receivers are recorded before the cut is shown to the processes. A writer that
        // was recorded earlier might be behind its receiver.
        let mut taps = Vec::new();
        for end in &layout.host_ends {
            taps.extend(self.tap_host_end(end)?.map(|tap| (end.channel.clone(), tap)));
        }
        self.network.saving.cut.swap(Some(self.cut.clone()));
        self.await_records()?;
        let records = self.take_records();
        let mut ends = Map::default();
        for record in &records {
            if let Err(reason) = &record.state {
                return Err(refusal(format!("{} {reason}", *record.node)).into());
            }
            for (channel, side) in record.node.ends() {
                // An instance that was taken over may have been recorded, and its successor too.
                if ends.insert((channel.address(), side as u8), ()).is_some() {
                    return Err(Setback::Race);
                }
                if side == Side::Reading {
                    let tap = channel.tap(self.cut.number).ok_or(Setback::Race)?;
                    taps.push((channel.clone(), tap));
                }
            }
        }
        let taps = self.await_tokens(taps)?;
        self.check_failure()?;
        let past = lock(&self.network.saving.past);
        if past.roots.len() != layout.roots.len() || past.others > MOST_REMEMBERED {
            return Err(Setback::Race);
        }
        // A process that ended after it was recorded will be resumed, so its file is not finished.
        let files = past.files.iter().filter(|(cut, _)| *cut < self.cut.number);
        let files = files.map(|(_, file)| file.clone()).collect();
        let (arguments, job) = (past.arguments.clone(), past.job.clone());
        Ok(Moment { layout, arguments, job, files, records, taps })
    }

    fn check_failure(&self) -> Result<(), Error> {
        let failed =
            |error| Err(refusal(format!("cannot save a network that has failed: {error}")));
        self.network.error().map_or(Ok(()), failed)
    }

    /// Copies tokens on behalf of the readers that ended before their taps were complete. Closes
    /// each such input once its tap needs no more.
    fn serve_inputs_left_open(&self) {
        let mut inputs = Vec::new();
        self.cut.left_open.drain(|input| inputs.push(input));
        for (channel, was_stopped) in inputs {
            let Some(tap) = channel.tap(self.cut.number) else { continue };
            let is_finished = channel.is_finished();
            let mut reader = Reader::new(channel.clone(), 0, ReadMode::Replay);
            if tap.follow(&mut reader, || !was_stopped) && !is_finished {
                self.cut.left_open.push((channel, was_stopped));
            } else {
                self.release(&channel, &tap);
            }
        }
    }

    /// Finishes with a tap, and closes the reading end if its reader has left that to the cut.
    fn release(&self, channel: &Channel, tap: &Tap) {
        if tap.release() {
            self.scheduler().close(channel, Side::Reading, &Ending::Ended);
        }
    }

    /// Gives the processes time between two looks. Fails if the network has failed meanwhile.
    fn pause(&self) -> Result<(), Error> {
        self.serve_inputs_left_open();
        let look = self.woke.get().elapsed();
        (self.drive)();
        std::thread::sleep(pause_after(self.began.elapsed(), look));
        self.woke.set(Instant::now());
        self.network.fail_if_forked();
        self.check_failure()
    }

    fn scheduler(&self) -> SchedulerHandle<'_> {
        SchedulerHandle::remote(Some(&self.network.runtime.worker_set))
    }

    /// The roots and the host's ends as they are now. It is a race if the host is adding processes.
    fn layout(&self) -> Result<Layout, Setback> {
        let past = lock(&self.network.saving.past);
        if past.others > MOST_REMEMBERED {
            let text = "processes that are not `#[durable]`, and so cannot be saved";
            return Err(
                refusal(format!("the network was given over {MOST_REMEMBERED} {text}")).into()
            );
        }
        if self.network.is_growing() { Err(Setback::Race) } else { Ok(Layout::of(&past.roots)) }
    }

    /// Fixes the position of a host's receiver, if it still has one.
    fn tap_host_end(&mut self, end: &HostEnd) -> Result<Option<PoolArc<Tap>>, Setback> {
        let HostEnd { channel, side, codec, root } = end;
        if channel.endpoint(*side).owner().process().is_none() {
            if *side == Side::Writing || channel.is_unread() {
                return Ok(None);
            }
            self.tapped.push(channel.clone());
            let tap = channel.open_tap(self.cut.number, *codec).ok_or(Setback::Race)?;
            let marked = HostReader::borrow(channel, |it| tap.mark(Side::Reading, it.position()));
            return Ok(marked.ok().map(|()| tap));
        }
        // A process has the end now. If the end is no longer listed as the host's, that process has
        // just been added to this network. Otherwise it belongs to another network.
        let host_ends = self.layout()?.host_ends;
        if !host_ends.iter().any(|end| end.channel.address() == channel.address()) {
            return Err(Setback::Race);
        }
        let text = "shares a channel with another network, which cannot be saved with this one";
        Err(refusal(format!("process `{root}` {text}")).into())
    }

    /// Waits until every process has been recorded or has ended.
    ///
    /// One scan may pass a child's slot before it is filled, and its parent's after that is done.
    /// But a process that starts during a cut is recorded before it runs, so it is still there for
    /// a second scan.
    fn await_records(&self) -> Result<(), Error> {
        let mut clean_scans = 0;
        while clean_scans < 2 {
            let mut awaited = Vec::from_iter(self.network.nodes().filter(|it| self.awaits(it)));
            clean_scans = if awaited.is_empty() { clean_scans + 1 } else { 0 };
            let mut before = awaited.len();
            while !awaited.is_empty() {
                // While the workers are still getting through the alerts, more would only slow them.
                let is_stalled = awaited.len() == before;
                before = awaited.len();
                for node in awaited.iter().filter(|_| is_stalled) {
                    node.origin().map_err(|reason| refusal(format!("{} {reason}", **node)))?;
                    self.cut.record_if_waiting(node);
                    self.scheduler().alert(node.id.slot);
                }
                self.warn_of_delay(|| awaited.iter().find(|it| self.awaits(it)).cloned());
                self.pause()?;
                awaited.retain(|it| {
                    self.awaits(it) && registry::node(Owner::Process(it.id)).is_some()
                });
            }
        }
        Ok(())
    }

    /// Warns, once, of a process that has held up a job's snapshot for long. Nobody waits for those
    /// snapshots, so nobody would otherwise notice that they have stopped.
    fn warn_of_delay(&self, culprit: impl FnOnce() -> Option<PoolArc<Node>>) {
        let saving = &self.network.saving;
        if self.began.elapsed() >= LONG_DELAY
            && lock(&saving.past).job.is_some()
            && let Some(node) = culprit()
            && saving.has_warned.set(()).is_ok()
        {
            warn(format_args!(
                "no snapshot can be taken while {} is in one step, as it has been for {} s\n\
                 help: wait for input in a `ResumableSource`, and split long work with channel \
                 statements",
                *node,
                LONG_DELAY.as_secs()
            ));
        }
    }

    /// Whether the cut has yet to get a record of this process.
    fn awaits(&self, node: &Node) -> bool {
        // A source that has been stopped may be stuck in a system call, and has no children.
        !(node.is_recorded(&self.cut) || node.external().is_some() && node.is_unwanted())
    }

    /// Takes the records that have come in, and lists their channels in `tapped`.
    fn take_records(&mut self) -> Vec<ProcessRecord> {
        let mut records = Vec::new();
        self.cut.records.drain(|record| records.push(record));
        records.sort_by_cached_key(|record| record.node.counters.number);
        let ends = records.iter().flat_map(|record| record.node.ends());
        self.tapped.extend(ends.map(|(channel, _)| channel.clone()));
        records
    }

    /// Has each reader copy its tokens up to the writer's position.
    fn await_tokens(
        &self,
        mut open: Vec<(PoolArc<Channel>, PoolArc<Tap>)>,
    ) -> Result<Map<usize, CompleteTap>, Setback> {
        let mut complete = Map::with_capacity_and_hasher(open.len(), Default::default());
        loop {
            for (channel, tap) in std::mem::take(&mut open) {
                match self.urge(&channel, &tap)? {
                    Some(it) => _ = complete.insert(channel.address(), it),
                    None => open.push((channel, tap)),
                }
            }
            if open.is_empty() {
                return Ok(complete);
            }
            self.pause()?;
        }
    }

    /// Gives the tap if it is complete. Otherwise it alerts the reader, which then copies more. If
    /// the host is the reader, this thread does the copying.
    fn urge(
        &self,
        channel: &PoolArc<Channel>,
        tap: &PoolArc<Tap>,
    ) -> Result<Option<CompleteTap>, Setback> {
        let reader = channel.endpoint(Side::Reading).owner().process();
        let follow = || HostReader::borrow(channel, |it| tap.follow(it, || true));
        // Whether nobody will ever copy more into the tap.
        let is_lost = channel.is_unread() || (reader.is_none() && !follow().unwrap_or(false));
        match tap.state() {
            TapState::Complete { range, is_ended } => {
                Ok(Some(CompleteTap { tap: tap.clone(), range, is_ended }))
            }
            TapState::Open if !is_lost => {
                reader.inspect(|id| self.scheduler().alert(id.slot));
                self.warn_of_delay(|| registry::node(Owner::Process(reader?)));
                Ok(None)
            }
            TapState::Open | TapState::Spoilt => Err(Setback::Race),
            TapState::Broken => Err(Setback::Fault(refusal(match channel.failure() {
                Some(error) => format!("cannot save a stream that has failed: {error}"),
                None => format!(
                    "cannot save the tokens of `{}` that wait in a channel: their writer was not `#[durable]`, or their `Clone` panicked",
                    channel.kind.name()
                ),
            }))),
        }
    }
}
