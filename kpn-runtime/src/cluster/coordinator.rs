//! The monitor of the whole cluster, which machine 0 runs. It has every machine surveyed in rounds,
//! whether or not they are busy, and acts on what two rounds in a row have shown.

use super::failure::FailureReport;
use super::graph::ClusterGraph;
use super::message::Control;
use super::survey::{OwnerAddress, Survey, SurveyRequest};
use super::waits::{Standstills, StarvedMember};
use super::{groups, policy, waits};
use crate::monitor::machines::{DRAIN_TIMEOUT, MOST_MEMBERS, StarvedText, deadlock_text};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::time::{Duration, Instant};

pub(super) const COORDINATOR: usize = 0;

/// Messages, each with the machine that it is for.
pub(super) type Orders = Vec<(usize, Control)>;

pub(super) struct Coordinator {
    machines: usize,
    /// When the next round begins; `None` during one.
    pub(super) due: Option<Instant>,
    request: SurveyRequest,
    round: Round,
    earlier: ClusterGraph,
    /// The unread groups of the round before, each sorted.
    suspects: Vec<Vec<OwnerAddress>>,
    acted_at: Instant,
    stuck_since: Option<Instant>,
    standstills: Standstills,
}

#[derive(Default)]
struct Round {
    answers: usize,
    graph: ClusterGraph,
    descriptions: HashMap<OwnerAddress, (String, Vec<String>)>,
    cost: Duration,
}

impl Coordinator {
    pub(super) fn new(machines: usize) -> Self {
        Coordinator {
            machines,
            due: Some(Instant::now()),
            request: SurveyRequest::default(),
            round: Round::default(),
            earlier: ClusterGraph::default(),
            suspects: Vec::new(),
            acted_at: Instant::now(),
            stuck_since: None,
            standstills: Standstills::new(),
        }
    }

    /// Begins a round, if one is due.
    pub(super) fn ask(&mut self, now: Instant) -> Orders {
        if self.due.take_if(|due| *due <= now).is_none() {
            return Orders::new();
        }
        (0..self.machines).map(|machine| (machine, Control::Ask(self.request.clone()))).collect()
    }

    pub(super) fn answer(&mut self, machine: usize, mut survey: Survey) -> Orders {
        let (began, round) = (Instant::now(), &mut self.round);
        let descriptions = survey.descriptions.drain(..);
        round
            .descriptions
            .extend(descriptions.map(|(address, name, wait)| (address, (name, wait))));
        round.cost += survey.cost;
        round.graph.add(machine, survey);
        round.answers += 1;
        if round.answers < self.machines {
            return Orders::new();
        }
        let round = std::mem::take(round);
        let orders = self.decide(&round);
        let (now, SurveyRequest { paused, described }) = (Instant::now(), &self.request);
        if !(orders.is_empty() && paused.is_empty() && described.is_empty()) {
            self.acted_at = now;
        }
        self.due =
            Some(now + policy::survey_pause(now - self.acted_at, round.cost + (now - began)));
        self.earlier = round.graph;
        orders
    }

    fn decide(&mut self, round: &Round) -> Orders {
        let (graph, unread) = (&round.graph, groups::unread(&round.graph));
        self.request = SurveyRequest::default();
        let mut orders = self.stop(graph, &unread);

        let is_overdue =
            self.stuck_since.is_some_and(|it| it.elapsed().as_nanos() > DRAIN_TIMEOUT.into());
        let remedies =
            waits::examine(&self.earlier, graph, &unread, is_overdue, &mut self.standstills);
        self.stuck_since = remedies.is_stuck.then(|| self.stuck_since.unwrap_or_else(Instant::now));
        // A machine gets its channels together, since they share its memory.
        let mut full = BTreeMap::<_, Vec<_>>::new();
        for (cause, writer, channel) in remedies.full {
            full.entry((writer.machine, cause)).or_default().push((writer.owner, channel));
        }
        orders.extend(full.into_iter().map(|((to, cause), all)| (to, Control::Grow(cause, all))));
        if let Some(report) = remedies.deadlock.and_then(|cycle| self.describe(round, cycle)) {
            orders.push((COORDINATOR, Control::Failure(report)));
        }
        orders
    }

    /// A group is stopped once two rounds have seen it. Its crossings are paused in between, or one
    /// whose members keep reconfiguring would never look the same twice.
    fn stop(&mut self, graph: &ClusterGraph, unread: &[Vec<usize>]) -> Orders {
        let (earlier, mut orders) = (std::mem::take(&mut self.suspects), Orders::new());
        for group in unread.iter().filter(|group| graph.spans_machines(group)) {
            let members = BTreeSet::from_iter(group.iter().map(|&it| graph.address(it)));
            let members = Vec::from_iter(members);
            if earlier.contains(&members) {
                let machines = BTreeSet::from_iter(members.iter().map(|member| member.machine));
                orders.extend(machines.into_iter().map(|it| (it, Control::Stop(members.clone()))));
            } else {
                self.request.paused.extend(groups::crossings(graph, group));
                self.suspects.push(members);
            }
        }
        orders
    }

    /// The report of a deadlock, if its members have been described. If not, the next round asks.
    fn describe(&mut self, round: &Round, cycle: Vec<StarvedMember>) -> Option<FailureReport> {
        let addresses = Vec::from_iter(cycle.iter().map(|(address, _)| *address));
        self.request.described = addresses.iter().copied().take(MOST_MEMBERS + 1).collect();
        let named = self.request.described.iter().map(|member| round.descriptions.get(member));
        let named = named.collect::<Option<Vec<_>>>()?;
        let name = |writer| round.descriptions.get(writer).map_or("in the cycle too", |it| &it.0);
        let members = named.iter().zip(&cycle).map(|((_, places), (_, writers))| {
            let writer_names = writers.iter().map(|writer| name(writer).to_owned());
            let waits = places.iter().cloned().zip(writer_names).collect();
            StarvedText { waits, inputs: writers.len() }
        });
        Some(FailureReport::deadlock(deadlock_text(cycle.len(), members), addresses))
    }
}
