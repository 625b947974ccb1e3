//! Turns a finished cut into the contents of a snapshot. The network is running meanwhile.
//!
//! The records refer to channels, ancestors and outlines by pointers, and the contents refer to
//! them by their indices in lists. So each is saved and numbered when it is first met.

use super::channel::{HostLeft, HostReader};
use super::contents::*;
use super::cutting::{CompleteTap, Moment};
use super::network::{ProcessRecord, RecordedState};
use super::process::{Ancestor, Birth, Code, Origin, SavedVariable};
use super::{Map, refusal};
use crate::Error;
use crate::channel::{Channel, Side, Site};
use crate::memory::PoolArc;
use crate::network::report::channel_name;
use std::sync::Arc;

pub(super) fn contents(moment: Moment) -> Result<Contents, Error> {
    let Moment { layout, arguments, job, files, records, taps } = moment;
    let contents = Contents { roots: layout.roots, arguments, job, files, ..Contents::default() };
    let mut saver = Saver { contents, taps, ..Saver::default() };
    saver.contents.processes.reserve_exact(records.len());
    saver.contents.channels.reserve(saver.taps.len());
    saver.channels.reserve(saver.taps.len());
    // The writer's position in each channel, by the channel's address.
    let ends = records.iter().flat_map(|it| it.node.ends().zip(&it.positions));
    let written = ends.filter(|((_, side), _)| *side == Side::Writing);
    let written: Map<_, _> = written.map(|((it, _), at)| (it.address(), *at)).collect();
    // The host's channels get the first numbers, which is how a later run finds them.
    for end in &layout.host_ends {
        let name = || format!("a channel of process `{}`", end.root);
        let number = saver.channel(&end.channel, written.get(&end.channel.address()), name)?;
        if end.side == Side::Reading && !saver.taps.contains_key(&end.channel.address()) {
            // The receiver has been dropped. If it was never used, only its position is known.
            let left = match HostReader::borrow(&end.channel, |reader| reader.position()) {
                Ok(position) => HostLeft { position, is_drained: false },
                Err(left) => left,
            };
            let saved = &mut saver.contents.channels[number];
            saved.position = left.position;
            saved.stream = if left.is_drained { SavedStream::Ended } else { SavedStream::Unread };
        }
    }
    records.into_iter().try_for_each(|record| saver.process(record, &written))?;
    Ok(saver.contents)
}

/// Each map gives the number under which something has been saved, mostly by its address.
#[derive(Default)]
struct Saver {
    contents: Contents,
    taps: Map<usize, CompleteTap>,
    channels: Map<usize, usize>,
    sites: Map<*const Site, usize>,
    outlines: Map<Code, usize>,
    ancestors: Map<*const Ancestor, usize>,
    /// One origin for all the processes that can stand in for each other.
    origins: Map<(Code, Vec<u64>), Arc<Origin>>,
    ports: Differences,
    lanes: Differences,
}

impl Saver {
    fn process(&mut self, record: ProcessRecord, written: &Map<usize, u64>) -> Result<(), Error> {
        let ProcessRecord { node, state, .. } = record;
        let fault = |reason: &str| refusal(format!("{} {reason}", *node));
        let origin = node.origin().map_err(fault)?;
        let (point, variables) = match state.map_err(|it| fault(&it))? {
            RecordedState::Plain(it) => {
                (it.point, it.save(origin.outline).map_err(|it| fault(&it))?)
            }
            RecordedState::External(variables) => (0, variables),
        };
        let key = (origin.code, origin.arguments.to_vec());
        let origin = self.origins.entry(key).or_insert_with(|| origin.clone()).clone();
        self.ancestors_of(&origin)?;
        let ports = node.links.iter().map(|link| {
            let name = || format!("{}, which {} uses", channel_name(&node, link), *node);
            let number = self.channel(&link.channel, written.get(&link.channel.address()), name);
            number.map(|number| self.ports.encode(number))
        });
        let ports = ports.collect::<Result<_, _>>()?;
        let state = self.state(&origin, point, variables);
        self.contents.processes.push(SavedProcess { state, ports });
        Ok(())
    }

    /// Saves those of the origin's ancestors that have not been saved yet, the oldest first.
    fn ancestors_of(&mut self, mut origin: &Origin) -> Result<(), Error> {
        let mut missing = Vec::new();
        while let Birth::Child(ancestor, _) = &origin.birth
            && !self.ancestors.contains_key(&Arc::as_ptr(ancestor))
        {
            missing.push(ancestor);
            origin = &ancestor.origin;
        }
        for ancestor in missing.into_iter().rev() {
            let Ancestor { origin, anchor, subnet } = &**ancestor;
            let fault = |reason| refusal(format!("{} {reason}", super::named(origin.info, None)));
            let variables = anchor.copy().save(origin.outline).map_err(fault)?;
            let state = self.state(origin, anchor.point, variables);
            self.ancestors.insert(Arc::as_ptr(ancestor), self.contents.ancestors.len());
            self.contents.ancestors.push(SavedAncestor { state, subnet: subnet.clone() });
        }
        Ok(())
    }

    /// The origin's ancestors must have been saved.
    fn state(&mut self, origin: &Origin, point: u32, variables: Vec<SavedVariable>) -> SavedState {
        let (ancestor, index) = match &origin.birth {
            Birth::Root(index) => (None, *index),
            Birth::Unknown => unreachable!("such a process is refused, and is no ancestor"),
            Birth::Child(ancestor, index) => (Some(self.ancestors[&Arc::as_ptr(ancestor)]), *index),
        };
        let outlines = &mut self.contents.outlines;
        let outline = *self.outlines.entry(origin.code).or_insert_with(|| {
            let own = SavedOutline::of(origin.info, origin.outline);
            outlines.iter().position(|it| *it == own).unwrap_or_else(|| {
                outlines.push(own);
                outlines.len() - 1
            })
        });
        SavedState { ancestor, index, outline, point, variables }
    }

    /// Saves the channel, unless that has been done, and gives its number. `written` is the
    /// position of its writer, if that has been recorded.
    fn channel(
        &mut self,
        channel: &PoolArc<Channel>,
        written: Option<&u64>,
        name: impl FnOnce() -> String,
    ) -> Result<usize, Error> {
        if let Some(&number) = self.channels.get(&channel.address()) {
            return Ok(number);
        }
        let number = self.contents.channels.len();
        self.channels.insert(channel.address(), number);
        let (position, tokens, stream) = match self.taps.get(&channel.address()) {
            Some(CompleteTap { tap, range, is_ended }) => {
                let fault = |it| refusal(format!("cannot save a token in {}: {it}", name()));
                let stream = if *is_ended { SavedStream::Ended } else { SavedStream::Open };
                (range.start, tap.encode(range.clone()).map_err(fault)?, stream)
            }
            None => {
                let position =
                    written.copied().unwrap_or(channel.consumed().max(channel.resumed_at()));
                (position, Vec::new(), SavedStream::Unread)
            }
        };
        let site = channel.site.map(|site| {
            let sites = &mut self.contents.sites;
            let number = *self.sites.entry(site).or_insert_with(|| {
                sites.push((site.name.to_owned(), site.line));
                sites.len() - 1
            });
            (number, channel.lane().map(|lane| self.lanes.encode(lane as usize)))
        });
        let capacity = channel.capacity();
        self.contents.channels.push(SavedChannel { site, capacity, position, tokens, stream });
        Ok(number)
    }
}
