//! Starts a network from a snapshot.
//!
//! `prepare` comes first. It finds the code of each saved process, loads its variables, decodes the
//! tokens and checks the files, so a snapshot that does not fit is refused before anything has run.
//! `resume` then puts the tokens into their channels, and starts the processes.

use super::contents::{Contents, Differences, SavedChannel, SavedProcess, SavedRoot};
use super::definitions::{self, Definitions, durability, inconsistent};
use super::host_ends::HostWatch;
use super::layout::Layout;
use super::network::roots::enrolled;
use super::restored::{Restored, SiteAndLane};
use super::{files, guarded, named, refusal};
use crate::Error;
use crate::channel::{Ending, Side, Site};
use crate::memory::{Pool, PoolArc, PoolVec};
use crate::network;
use crate::network::{NetworkShared, SchedulerHandle};
use crate::process::{Machine, OwnedEnd, PortSource, Process, Step, Wired};
use crate::sync::lock;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

/// `roots` are the processes that the program has spawned again. `may_write` is asked once all else
/// has been checked, and before any sink goes back to its saved position. A job has `hosts`, which
/// is told where each of the host's ends goes on.
pub(super) fn resume(
    network: &PoolArc<NetworkShared>,
    contents: &Contents,
    roots: PoolVec<Process>,
    may_write: &dyn Fn() -> bool,
    hosts: Option<&Arc<HostWatch>>,
) -> Result<(), Error> {
    let mut roots = enrolled(network, roots);
    // The roots only supply code, and are dropped. That must not close their channels.
    for port in roots.iter_mut().flat_map(|root| &mut root.ports) {
        if let PortSource::Owned(end) = &mut port.source {
            end.is_given_up = true;
        }
    }
    let layout = Layout::of(&lock(&network.saving.past).roots);
    let prepared = guarded("loading a value", || {
        let prepared = prepare(network, contents, &layout, roots, may_write);
        prepared.map_err(|reason| refusal(format!("cannot resume: {reason}")))
    });
    let scheduler = SchedulerHandle::remote(None);
    let (processes, channels) = prepared.inspect_err(|error| {
        for end in &layout.host_ends {
            scheduler.close(&end.channel, end.side.other(), &Ending::Failed(error.clone()));
        }
    })?;
    lock(&network.saving.past).files = contents.files.iter().map(|it| (0, it.clone())).collect();
    for (index, (restored, saved)) in channels.into_iter().zip(&contents.channels).enumerate() {
        let restored = restored.ok_or_else(|| refusal(inconsistent()))?;
        // The watch comes first, since another thread may be using the end already.
        if let Some((hosts, end)) = hosts.zip(layout.host_ends.get(index)) {
            restored.host_position().inspect(|position| hosts.watch(end, *position));
        }
        restored.refill(saved, &network.budget);
    }
    network::add(network, processes)
}

/// Builds the processes, and the channels in the order of `contents.channels`.
fn prepare(
    network: &PoolArc<NetworkShared>,
    contents: &Contents,
    layout: &Layout,
    roots: PoolVec<Process>,
    may_write: &dyn Fn() -> bool,
) -> Result<(PoolVec<Process>, Vec<Option<Restored>>), String> {
    check_roots(&contents.roots, &layout.roots)?;
    let mut definitions = Definitions::new(contents, roots, &network.budget)?;
    let hosts = layout.host_ends.iter().zip(&contents.channels);
    let channels =
        hosts.map(|(end, saved)| Restored::of_host(end, saved, &network.budget).map(Some));
    let mut channels = channels.collect::<Result<Vec<_>, _>>()?;
    channels.resize_with(contents.channels.len(), || None);
    let sites = sites(contents).ok_or_else(inconsistent)?;
    let (mut processes, mut numbers) = (PoolVec::new_in(Pool), Differences::default());
    for saved in &contents.processes {
        let channel = |difference| {
            let number: usize = numbers.decode(difference)?;
            Some((number, contents.channels.get(number)?, sites[number]))
        };
        processes.push(process(definitions.find(&saved.state)?, saved, channel, &mut channels)?);
    }
    if channels.len() < layout.host_ends.len() || channels.iter().any(Option::is_none) {
        return Err(inconsistent());
    }
    let scope = NetworkShared::file_scope(network);
    for file @ (prefix, was_read_to_end) in &contents.files {
        files::check_finished(file).map_err(|error| error.to_string())?;
        if *was_read_to_end {
            scope.claims.announce_input(prefix.path.clone().into());
        } else {
            super::output::hold_finished(prefix.path.as_ref(), &scope);
        }
    }
    // Sinks come last, since going back may throw output away.
    for is_sink in [false, true] {
        if is_sink && !may_write() {
            return Err("another machine has failed".to_owned());
        }
        for (process, saved) in processes.iter().zip(&contents.processes) {
            let external = durability(process)?.external.as_ref();
            if let Some(external) = external.filter(|it| it.is_sink() == is_sink) {
                external.enter(scope.clone());
                external.load(&saved.state.variables)?;
            }
        }
    }
    Ok((processes, channels))
}

/// Checks that the program has spawned the same processes as before, wired in the same way.
fn check_roots(old: &[SavedRoot], new: &[SavedRoot]) -> Result<(), String> {
    let place = old.iter().zip(new).take_while(|(old, new)| old == new).count();
    let name =
        |root: Option<&SavedRoot>| root.map_or("missing".to_owned(), |it| format!("`{}`", it.name));
    let how = match (name(old.get(place)), name(new.get(place))) {
        _ if old == new => return Ok(()),
        (old, new) if old == new => format!("{old} had other channels"),
        (old, new) => format!("process {} was {old}, and is now {new}", place + 1),
    };
    Err(format!("the snapshot is of another program: {how}"))
}

/// Builds one saved process from its definition. `channel` finds each port's channel in turn. One
/// that is not yet in `channels` is made here.
fn process<'a>(
    definition: &mut Process,
    saved: &SavedProcess,
    mut channel: impl FnMut(i64) -> Option<(usize, &'a SavedChannel, SiteAndLane)>,
    channels: &mut [Option<Restored>],
) -> Result<Process, String> {
    let (name, point) = (|| named(definition.info, definition.place), saved.state.point);
    let it = durability(definition)?;
    let has_no_port = point > 0 && saved.ports.is_empty();
    if it.outline.is_anchor(point) || has_no_port || saved.ports.len() != definition.ports.len() {
        return Err(inconsistent());
    }
    let mut ports = PoolVec::with_capacity_in(saved.ports.len(), Pool);
    for ((port, codec), &difference) in
        definition.ports.iter().zip(definition.codecs()).zip(&saved.ports)
    {
        let ((number, saved, site), codec) =
            channel(difference).zip(codec).ok_or_else(inconsistent)?;
        let unfit = |reason| {
            let port = port.binding.name(definition.info);
            format!("{} has a channel `{port}` whose tokens do not fit: {reason}", name())
        };
        let restored = match &mut channels[number] {
            Some(restored) => restored,
            empty => empty.insert(Restored::between_processes(codec, saved, site).map_err(unfit)?),
        };
        let side = port.source.side();
        if !restored.channel.kind.is_same((codec.kind)()) {
            return Err(unfit("its two ends have different types".to_owned()));
        }
        // Each end has only one holder.
        if restored.host == Some(side) || restored.is_bound[side as usize] {
            return Err(inconsistent());
        }
        restored.is_bound[side as usize] = true;
        let position = if side == Side::Writing { restored.written() } else { restored.start };
        // Until the network has it, the end must not close when it is dropped.
        let end = OwnedEnd { channel: restored.channel.clone(), side, position, is_given_up: true };
        ports.push(Wired { source: PortSource::Owned(end), ..*port });
    }
    let machine = match it.external {
        None => definitions::machine(definition, &saved.state)?,
        Some(_) => {
            // A source's or a sink's machine cannot be cloned, but its definition serves only this
            // one process. So the machine is moved out.
            let spent = Machine::future(std::future::ready(Ok(Step::End)));
            std::mem::replace(&mut definition.machine, spent)
        }
    };
    Ok(definition.twin(machine, ports))
}

/// Where each channel was declared. `None` if the snapshot is damaged.
fn sites(contents: &Contents) -> Option<Vec<SiteAndLane>> {
    let sites = Vec::from_iter(contents.sites.iter().map(|(name, line)| site(name, *line)));
    let mut lanes = Differences::default();
    let of = |saved: &SavedChannel| {
        let Some((site, lane)) = saved.site else { return Some(None) };
        let lane = match lane {
            Some(difference) => Some(lanes.decode(difference)?),
            None => None,
        };
        Some(Some((*sites.get(site)?, lane)))
    };
    contents.channels.iter().map(of).collect()
}

/// Reports name a channel by a `&'static`, so each name that is ever loaded is kept.
fn site(name: &str, line: u32) -> &'static Site {
    static SITES: Mutex<BTreeMap<(String, u32), &'static Site>> = Mutex::new(BTreeMap::new());
    let leak = || &*Box::leak(Box::new(Site { name: name.to_owned().leak(), line }));
    lock(&SITES).entry((name.to_owned(), line)).or_insert_with(leak)
}
