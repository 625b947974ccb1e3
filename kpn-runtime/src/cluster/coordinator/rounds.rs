//! The coordinator has every machine surveyed in *rounds*, whether or not they are busy, and acts
//! on what two rounds in a row have shown.

use super::graph::{ClusterGraph, Surveys};
use super::waits::{StarvedMember, WaitTimes};
use crate::cluster::policy;
use crate::cluster::wire::failure::FailureReport;
use crate::cluster::wire::message::{COORDINATOR, Control, Orders};
use crate::cluster::wire::survey::{Holder, OwnerAddress, Survey, SurveyRequest};
use crate::monitor::machines::{MOST_LISTED, StarvedText, deadlock_text};
use crate::monitor::rules::{self, ProcessGraph};
use std::collections::{BTreeSet, HashMap};
use std::time::{Duration, Instant};

pub(crate) struct Coordinator {
    machines: usize,
    /// When the next round begins; `None` during one.
    pub(crate) due: Option<Instant>,
    /// What the next round asks for.
    request: SurveyRequest,
    round: Round,
    earlier: Surveys,
    /// The unread groups of the round before, each sorted.
    suspects: Vec<Vec<OwnerAddress>>,
    times: WaitTimes,
    /// When a round last found something to do.
    acted_at: Instant,
}

/// The answers so far.
#[derive(Default)]
struct Round {
    answers: usize,
    surveys: Surveys,
    /// The name of each process that was asked about, and where it waits.
    descriptions: HashMap<OwnerAddress, (String, Vec<String>)>,
    cost: Duration,
}

impl Coordinator {
    pub(crate) fn new(machines: usize) -> Self {
        Coordinator {
            machines,
            due: Some(Instant::now()),
            request: SurveyRequest::default(),
            round: Round::default(),
            earlier: Surveys::default(),
            suspects: Vec::new(),
            times: WaitTimes::default(),
            acted_at: Instant::now(),
        }
    }

    /// Begins a round, if one is due.
    pub(crate) fn ask(&mut self, now: Instant) -> Orders {
        if self.due.take_if(|due| *due <= now).is_none() {
            return Orders::new();
        }
        (0..self.machines).map(|machine| (machine, Control::Ask(self.request.clone()))).collect()
    }

    /// Takes one machine's answer. The last of a round gives the orders.
    pub(crate) fn answer(&mut self, machine: usize, mut survey: Survey) -> Orders {
        let (began, round) = (Instant::now(), &mut self.round);
        for (address, name, places) in survey.descriptions.drain(..) {
            round.descriptions.insert(address, (name, places));
        }
        round.cost += survey.cost;
        round.surveys.add(machine, survey);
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
        let cost = round.cost + (now - began);
        self.due = Some(now + policy::survey_pause(now - self.acted_at, cost));
        self.earlier = round.surveys;
        orders
    }

    fn decide(&mut self, round: &Round) -> Orders {
        let earlier = std::mem::take(&mut self.earlier);
        let graph = ClusterGraph { earlier: &earlier, latest: &round.surveys };
        self.request = SurveyRequest::default();

        let has_dead_end =
            |&it: &usize| graph.stop_facts(it).is_some_and(|facts| facts.has_dead_end);
        let (starts, mut unread) = (graph.vertices().filter(has_dead_end), Vec::new());
        rules::unread_groups(&graph, starts, |members| unread.push(members.to_vec()));
        let mut orders = self.stop(&graph, &unread);

        let remedies = self.times.examine(&graph, &unread);
        for ((machine, cause), channels) in remedies.full {
            orders.push((machine, Control::Grow(cause, Vec::from_iter(channels))));
        }
        if let Some(report) = remedies.deadlock.and_then(|cycle| self.describe(round, cycle)) {
            orders.push((COORDINATOR, Control::Failure(report)));
        }
        orders
    }

    /// A group is stopped once two rounds have seen it. Its crossings are paused in between, or one
    /// whose members keep reconfiguring would never look the same twice.
    fn stop(&mut self, graph: &ClusterGraph<'_>, unread: &[Vec<usize>]) -> Orders {
        let (suspects, mut orders) = (std::mem::take(&mut self.suspects), Orders::new());
        for group in unread.iter().filter(|group| graph.spans_machines(group)) {
            let mut members = Vec::from_iter(group.iter().map(|&it| graph.address(it)));
            members.sort();
            if suspects.contains(&members) {
                let machines = BTreeSet::from_iter(members.iter().map(|member| member.machine));
                orders.extend(machines.into_iter().map(|it| (it, Control::Stop(members.clone()))));
                continue;
            }
            for output in group.iter().flat_map(|&member| &graph.report(member).outputs) {
                if let Holder::Crossing(number) = output.reader {
                    self.request.paused.push(number);
                }
            }
            self.suspects.push(members);
        }
        orders
    }

    /// The report of a deadlock, if its members have been described. If not, the next round asks.
    fn describe(&mut self, round: &Round, cycle: Vec<StarvedMember>) -> Option<FailureReport> {
        let addresses = Vec::from_iter(cycle.iter().map(|(address, _)| *address));
        // One more is named than is listed, as the writer that the last waits for.
        self.request.described = addresses.iter().copied().take(MOST_LISTED + 1).collect();
        let named = self.request.described.iter().map(|member| round.descriptions.get(member));
        let named = named.collect::<Option<Vec<_>>>()?;
        let name = |writer| match round.descriptions.get(writer) {
            Some((name, _)) => name.clone(),
            None => "in the cycle too".to_owned(),
        };
        let members = named.iter().zip(&cycle).map(|((_, places), (_, writers))| {
            let waits = places.iter().cloned().zip(writers.iter().map(name)).collect();
            StarvedText { waits, inputs: writers.len() }
        });
        Some(FailureReport::deadlock(deadlock_text(cycle.len(), members), addresses))
    }
}
