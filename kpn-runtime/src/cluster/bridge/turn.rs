//! The bridge's loop, and how it learns the result of the run.
//!
//! A machine whose processes have ended, and whose streams have all been sent, advances to the
//! epoch `DONE`. When timely's frontier gets there, every machine has finished. Whoever learns the
//! result, in that way or from a failure, tells all the others before it closes its connections. So
//! a connection that ends without a result has been lost, and no machine hears of a closed
//! connection before its cause.

use super::dataflow::{Arrival, Connections, DONE, Dataflow, OVER};
use super::incoming::Incoming;
use super::outgoing::Outgoing;
use super::spin::BridgeSpin;
use crate::cluster::coordinator::Coordinator;
use crate::cluster::coordinator::surveyor::{self, CrossingsByChannel};
use crate::cluster::hooks::ClusterSaving;
use crate::cluster::settings::ClusterSettings;
use crate::cluster::wire::failure::FailureReport;
use crate::cluster::wire::message::{COORDINATOR, Control, Orders, Received};
use crate::cluster::wire::survey::{OwnerAddress, Survey, SurveyRequest};
use crate::memory::PoolArc;
use crate::network::{JoinState, NetworkShared};
use crate::{Error, ErrorKind};
use std::collections::{BTreeMap, BTreeSet};
use std::task::Waker;
use std::time::Instant;

/// Why the bridge stops.
pub(crate) enum Conclusion {
    Finished,
    /// On this machine, or between it and another.
    Failed(Error),
    /// By another machine, or by the coordinator.
    Reported(FailureReport),
}

impl From<Error> for Conclusion {
    fn from(error: Error) -> Self {
        Conclusion::Failed(error)
    }
}

pub(crate) struct Bridge<'a> {
    pub(crate) settings: &'a ClusterSettings,
    pub(crate) dataflow: &'a mut Dataflow,
    pub(crate) connections: &'a Connections,
    pub(crate) network: &'a NetworkShared,
    /// Unparks this thread.
    pub(crate) waker: PoolArc<Waker>,
    /// The ends that are still open, by the numbers of their crossings.
    pub(crate) outgoing: BTreeMap<u32, Outgoing>,
    pub(crate) incoming: BTreeMap<u32, Incoming>,
    pub(crate) coordinator: Option<Coordinator>,
    pub(crate) spin: BridgeSpin,
    pub(crate) saving: &'a mut ClusterSaving,
    /// Messages that must wait until this machine's part of a snapshot has been taken.
    pub(crate) put_off: Vec<Arrival>,
}

impl Bridge<'_> {
    pub(crate) fn run(&mut self) -> Conclusion {
        loop {
            if let Err(conclusion) = self.turn() {
                return conclusion;
            }
        }
    }

    /// Does whatever there is to do, and then parks if there was nothing to send.
    fn turn(&mut self) -> Result<(), Conclusion> {
        // Asked before the step, which then brings all that the lost machine had sent.
        let lost = self.connections.first_end();
        self.dataflow.step();
        while let Some(arrival) = self.dataflow.receive() {
            self.receive(&arrival)?;
        }
        self.check_network()?;
        if let Some((machine, why)) = lost {
            let text = format!("{} was lost: {why}", self.settings.name(machine));
            return Err(Error::new(ErrorKind::Disconnected, text).into());
        }
        let now = Instant::now();
        let next_step_of_cut = self.serve_cut(now)?;
        self.answer_writers()?;
        let has_shipped = self.ship()?;
        let next_round = self.coordinate(now)?;
        self.conclude_if_done()?;
        if !has_shipped && !self.spin.yield_if_busy(now) {
            self.dataflow.step_or_park(next_step_of_cut.into_iter().chain(next_round).min());
        }
        Ok(())
    }

    /// Takes the next step towards a snapshot, and returns when to come back at the latest.
    fn serve_cut(&mut self, now: Instant) -> Result<Option<Instant>, Conclusion> {
        // Only the coordinator begins a cut, between two rounds of surveys. A round that is due
        // goes first.
        let next_round = self.coordinator.as_ref().and_then(|it| it.due);
        let may_begin = next_round.is_some_and(|due| due > now);
        let (orders, due) = self.saving.proceed(self.dataflow, may_begin, now);
        if !self.saving.is_holding() {
            std::mem::take(&mut self.put_off).iter().try_for_each(|it| self.receive(it))?;
        }
        self.give(orders).map(|()| due)
    }

    /// On the coordinator, begins a round of surveys if one is due, and returns when the next is.
    fn coordinate(&mut self, now: Instant) -> Result<Option<Instant>, Conclusion> {
        if self.saving.awaits_answers() {
            return Ok(None);
        }
        let Some(coordinator) = &mut self.coordinator else { return Ok(None) };
        let (orders, due) = (coordinator.ask(now), coordinator.due);
        self.give(orders).map(|()| due)
    }

    /// A failure also ends processes and closes channels. So whoever has seen one of those calls
    /// this before telling another machine, which would take it for an ordinary end.
    fn check_network(&self) -> Result<(), Error> {
        self.network.error().map_or(Ok(()), Err)
    }

    fn conclude_if_done(&mut self) -> Result<(), Conclusion> {
        if self.outgoing.is_empty() && self.network.local_join_state().0 != JoinState::Busy {
            self.check_network()?;
            self.dataflow.advance_to(DONE);
        }
        if self.dataflow.has_reached(DONE) {
            self.saving.mark_over()?;
            self.dataflow.advance_to(OVER);
        }
        if self.dataflow.has_reached(OVER) { Err(Conclusion::Finished) } else { Ok(()) }
    }

    /// Sends a batch on each crossing that has one. Returns whether any did.
    fn ship(&mut self) -> Result<bool, Error> {
        if self.saving.is_holding() {
            return Ok(false);
        }
        let (mut has_shipped, mut ended) = (false, Vec::new());
        for (&number, end) in &mut self.outgoing {
            if let Some(taken) = end.ship(self.dataflow, &self.waker)? {
                has_shipped = true;
                self.spin.note_batch(taken.tokens);
                ended.extend(taken.has_ended.then_some(number));
            }
        }
        ended.iter().for_each(|number| drop(self.outgoing.remove(number)));
        Ok(has_shipped)
    }

    /// Tells the machines that write how far their readers are, or that they are gone.
    fn answer_writers(&mut self) -> Result<(), Error> {
        let mut unread = Vec::new();
        for (&number, end) in &mut self.incoming {
            if end.channel.is_unread() {
                unread.push((number, end.crossing.from));
            } else if let Some(credit) = end.credit(&self.waker) {
                self.dataflow.tell(end.crossing.from, &credit);
            }
        }
        for (crossing, writer) in unread {
            self.check_network()?;
            self.incoming.remove(&crossing);
            self.dataflow.tell(writer, &Control::Unread { crossing });
        }
        Ok(())
    }

    fn receive(&mut self, arrival: &Arrival) -> Result<(), Conclusion> {
        let Some(message) = Received::read(&arrival.bytes) else {
            let text = format!("{} sent a damaged message", self.settings.name(arrival.from));
            return Err(Error::new(ErrorKind::Disconnected, text).into());
        };
        if message.changes_a_stream() && self.saving.is_after_cut(arrival.epoch) {
            self.put_off.push(arrival.clone());
            return Ok(());
        }
        match message {
            Received::Control(message) => self.obey(arrival.from, message),
            Received::Batch(header, bytes) => {
                if let Some(end) = self.incoming.get_mut(&header.crossing) {
                    self.spin.note_batch(end.deliver(header, bytes)?);
                }
                Ok(())
            }
        }
    }

    fn obey(&mut self, from: usize, message: Control) -> Result<(), Conclusion> {
        match message {
            Control::End { crossing, tokens } => {
                // Checked before it is removed, since dropping it ends the stream.
                self.incoming.get(&crossing).map_or(Ok(()), |end| end.expect(tokens))?;
                self.incoming.remove(&crossing);
            }
            Control::Credit { crossing, credits, is_starved } => {
                self.outgoing.entry(crossing).and_modify(|end| end.renew(credits, is_starved));
            }
            Control::Unread { crossing } => drop(self.outgoing.remove(&crossing)),
            Control::Ask(request) => {
                let answer = Control::Answer(self.survey(&request));
                self.give(vec![(COORDINATOR, answer)])?;
            }
            Control::Answer(survey) => {
                let orders = self.coordinator.as_mut().map(|it| it.answer(from, survey));
                self.give(orders.unwrap_or_default())?;
            }
            Control::Grow(cause, channels) => surveyor::grow(cause, &channels),
            Control::Stop(members) => self.stop(members),
            Control::Saving(message) => self.saving.obey(message, self.dataflow),
            Control::Failure(report) => return Err(Conclusion::Reported(report)),
            Control::Finished => return Err(Conclusion::Finished),
        }
        Ok(())
    }

    /// Sends each message, or acts on it if it is for this machine.
    fn give(&mut self, orders: Orders) -> Result<(), Conclusion> {
        for (to, message) in orders {
            if to == self.settings.index {
                self.obey(to, message)?;
            } else {
                self.dataflow.tell(to, &message);
            }
        }
        Ok(())
    }

    fn survey(&mut self, request: &SurveyRequest) -> Survey {
        let (mut crossings, mut ends) = (CrossingsByChannel::new(), Vec::new());
        let paused = BTreeSet::from_iter(&request.paused);
        for (number, end) in &mut self.outgoing {
            end.is_paused = paused.contains(number);
            crossings.insert(end.channel.identity(), (*number, end.crossing.capacity));
            ends.push(end.report(&self.waker));
        }
        for (number, end) in &mut self.incoming {
            crossings.insert(end.channel.identity(), (*number, end.crossing.capacity));
            ends.push(end.report(&self.waker));
        }
        surveyor::survey(self.network, &crossings, ends, request)
    }

    /// Stopping a member ends its outputs. The end of one may reach another machine before the
    /// coordinator's order does, and the member there would take it for the end of its input. So
    /// each machine passes the order on before it sends anything more.
    fn stop(&mut self, members: Vec<OwnerAddress>) {
        let own = self.settings.index;
        if surveyor::stop(&members, own) {
            let others = members.iter().map(|member| member.machine).filter(|&it| it != own);
            let (others, message) = (BTreeSet::from_iter(others), Control::Stop(members));
            others.into_iter().for_each(|machine| self.dataflow.tell(machine, &message));
        }
    }
}
