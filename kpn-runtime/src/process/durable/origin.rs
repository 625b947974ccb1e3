//! How another run of the program gets at a process's code and its rebuilt arguments.
//!
//! It is given the processes that the host spawned, and finds any other among the children of an
//! ancestor whose `reconfigure` it runs again. One process can stand in for another that has the
//! same code and the same rebuilt arguments. Origins use the oldest such, so a recursion keeps only
//! its first turn.

use super::{Durability, Outline, Suspended};
use crate::encoding::Fingerprint;
use crate::memory::{PoolVec, collect};
use crate::process::policy::ORIGINS_SEARCHED;
use crate::process::{Info, PortSource, Process, Subnet};
use std::any::TypeId;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub(crate) struct Origin {
    pub(crate) info: &'static Info,
    pub(crate) outline: &'static Outline,
    pub(crate) code: Code,
    /// A number for each rebuilt argument, which it keeps when it is passed on.
    pub(crate) arguments: PoolVec<u64>,
    pub(crate) birth: Birth,
}

/// A step holds the widths of its bundles, and a library process the place of its call.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Code {
    definition: usize,
    step: TypeId,
    ports: u64,
    place: usize,
}

pub(crate) enum Birth {
    /// Its number among the processes that the host gave the network.
    Root(usize),
    /// Its number among the ancestor's children, in the order of their fingerprints.
    Child(Arc<Ancestor>, usize),
}

/// A process that is about to reconfigure.
pub(crate) struct Ancestor {
    pub(crate) origin: Arc<Origin>,
    pub(crate) anchor: Suspended,
    /// A fingerprint of its children's names and wiring.
    pub(crate) subnet: u64,
}

fn fresh_number() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

impl Origin {
    /// Itself, and the origins of its nearest ancestors.
    fn line(self: &Arc<Self>) -> impl Iterator<Item = &Arc<Origin>> {
        std::iter::successors(Some(self), Origin::parent).take(ORIGINS_SEARCHED)
    }

    fn parent<'a>(origin: &&'a Arc<Origin>) -> Option<&'a Arc<Origin>> {
        if let Birth::Child(ancestor, _) = &origin.birth { Some(&ancestor.origin) } else { None }
    }
}

impl Drop for Origin {
    /// Link by link, since the chain may be long.
    fn drop(&mut self) {
        let mut birth = std::mem::replace(&mut self.birth, Birth::Root(0));
        while let Birth::Child(ancestor, _) = birth
            && let Some(mut origin) =
                Arc::into_inner(ancestor).and_then(|it| Arc::into_inner(it.origin))
        {
            birth = std::mem::replace(&mut origin.birth, Birth::Root(0));
        }
    }
}

impl Process {
    /// Gives a durable process its origin. That is one in the parent's line if any will do.
    /// `parent` comes with the variables that are live at its anchor.
    pub(crate) fn originate(
        &mut self,
        parent: Option<(&Arc<Origin>, &[usize])>,
        birth: impl FnOnce() -> Birth,
    ) {
        let Some(durability) = self.durability.as_deref_mut() else { return };
        let Durability { outline, passed_on, .. } = *durability;
        let ports = self.ports.iter().map(|port| port.binding.parameter.to_le_bytes());
        let ports = ports.fold(Fingerprint::EMPTY, |all, port| all.bytes(&port)).finish();
        let place = self.place.map_or(0, |place| std::ptr::from_ref(place).addr());
        let code = Code {
            definition: std::ptr::from_ref(self.info).addr(),
            step: durability.code,
            ports,
            place,
        };
        let inherited = |own: usize| {
            let (position, (parent, live)) = (outline.rebuilt.get(own)?.0, parent?);
            let (_, theirs) = *passed_on.iter().find(|pair| pair.0 == position)?;
            live.contains(&parent.outline.rebuilt[theirs].1).then(|| parent.arguments[theirs])
        };
        // A source or a sink is like a rebuilt argument: no other will do.
        let count = outline.rebuilt.len() + usize::from(durability.external.is_some());
        let arguments = collect((0..count).map(|own| inherited(own).unwrap_or_else(fresh_number)));
        let mut line = parent.into_iter().flat_map(|(parent, _)| parent.line());
        let known = line.find(|it| it.code == code && it.arguments == arguments).cloned();
        let info = self.info;
        let new = || Arc::new(Origin { info, outline, code, arguments, birth: birth() });
        durability.origin = Some(known.unwrap_or_else(new));
    }
}

impl Process {
    /// Of its name, and of the channels that a `reconfigure` block has given it.
    fn fingerprint(&self) -> u64 {
        let named = |all: Fingerprint, name: &str| all.bytes(name.as_bytes()).bytes(&[0]);
        let mut all = named(Fingerprint::EMPTY, self.info.name);
        for wired in &self.ports {
            let (name, number) = match &wired.source {
                PortSource::Inherited { port, .. } => ("", *port),
                PortSource::Owned(end) => {
                    (end.channel.site.map_or("", |it| it.name), end.channel.lane.unwrap_or(0))
                }
            };
            all = named(all, name).bytes(&number.to_le_bytes());
        }
        all.finish()
    }
}

impl Subnet {
    #[inline]
    pub(crate) fn with_origins(mut self, parent: Option<&Durability>) -> Self {
        self.originate(parent);
        self
    }

    /// Gives the children their origins, if the parent has one. Returns their fingerprint.
    pub(super) fn originate(&mut self, parent: Option<&Durability>) -> Option<u64> {
        let (own, anchor) = (parent?.origin.as_ref()?, self.anchor.take()?);
        let live = own.outline.live[anchor.point as usize];
        let agrees = |other: &Origin| {
            let mut pairs =
                own.outline.rebuilt.iter().zip(own.arguments.iter().zip(&other.arguments));
            pairs.all(|((_, variable), (own, theirs))| own == theirs || !live.contains(variable))
        };
        let origin = own.line().filter(|it| it.code == own.code && agrees(it)).last()?.clone();
        let order = self.order();
        let subnet =
            order.iter().fold(Fingerprint::EMPTY, |all, (own, _)| all.number(*own)).finish();
        let ancestor = Arc::new(Ancestor { origin, anchor, subnet });
        for (number, &(_, index)) in order.iter().enumerate() {
            let birth = || Birth::Child(ancestor.clone(), number);
            self.processes[index].originate(Some((own, live)), birth);
        }
        Some(subnet)
    }

    /// Each child's fingerprint and place, sorted, so that the order of the lines does not matter.
    pub(super) fn order(&self) -> PoolVec<(u64, usize)> {
        let mut order = collect(self.processes.iter().map(Process::fingerprint).zip(0..));
        order.sort_unstable();
        order
    }
}
