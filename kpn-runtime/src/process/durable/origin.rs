//! How another run of the program gets at a process's code and its rebuilt arguments.
//!
//! It is given the processes that the host spawned, and finds any other among the children of an
//! ancestor whose `reconfigure` it runs again. One process can stand in for another that has the
//! same code and the same rebuilt arguments. Origins use the oldest such, so a recursion keeps only
//! its first turn.

use super::{Durability, Outline, Suspended};
use crate::channel::Side;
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
    step: TypeId,
    ports: u64,
    place: usize,
}

pub(crate) enum Birth {
    /// Its number among the processes that the host gave the network.
    Root(usize),
    /// Its number among the ancestor's children.
    Child(Arc<Ancestor>, usize),
}

/// A process that is about to reconfigure.
pub(crate) struct Ancestor {
    pub(crate) origin: Arc<Origin>,
    pub(crate) anchor: Suspended,
    /// A fingerprint of its children's names and wiring.
    pub(crate) subnet: u64,
}

/// What a `reconfigure` block leaves for the origins of its children.
pub(crate) struct Trail {
    wiring: Fingerprint,
    pub(super) anchor: Option<Suspended>,
}

impl Default for Trail {
    fn default() -> Self {
        Trail { wiring: Fingerprint::EMPTY, anchor: None }
    }
}

impl Trail {
    #[inline]
    pub(in crate::process) fn note_end(&mut self, channel: usize, side: Side) {
        let end = (channel as u32).wrapping_mul(2) + u32::from(side == Side::Writing);
        self.wiring = self.wiring.bytes(&end.to_le_bytes());
    }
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
    pub(crate) fn originate(
        &mut self,
        parent: Option<&Arc<Origin>>,
        birth: impl FnOnce() -> Birth,
    ) {
        let Some(durability) = self.durability.as_deref_mut() else { return };
        let Durability { outline, passed_on, .. } = *durability;
        let ports = self.ports.iter().map(|port| port.binding.parameter.to_le_bytes());
        let ports = ports.fold(Fingerprint::EMPTY, |all, port| all.bytes(&port)).finish();
        let place = self.place.map_or(0, |place| std::ptr::from_ref(place).addr());
        let code = Code { step: durability.code, ports, place };
        let inherited = |own| {
            let (_, theirs) = passed_on.iter().find(|pair| pair.0 == own)?;
            parent?.arguments.get(*theirs).copied()
        };
        // A source or a sink is like a rebuilt argument: no other will do.
        let count = outline.rebuilt.len() + usize::from(durability.external.is_some());
        let arguments = collect((0..count).map(|own| inherited(own).unwrap_or_else(fresh_number)));
        let mut line = parent.into_iter().flat_map(Origin::line);
        let known = line.find(|it| it.code == code && it.arguments == arguments).cloned();
        let info = self.info;
        let new = || Arc::new(Origin { info, outline, code, arguments, birth: birth() });
        durability.origin = Some(known.unwrap_or_else(new));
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
        let (own, anchor) = (parent?.origin.as_ref()?, self.trail.anchor.take()?);
        let live = own.outline.live[anchor.point as usize];
        let agrees = |other: &Origin| {
            let mut pairs =
                own.outline.rebuilt.iter().zip(own.arguments.iter().zip(&other.arguments));
            pairs.all(|(variable, (own, theirs))| own == theirs || !live.contains(variable))
        };
        let origin = own.line().filter(|it| it.code == own.code && agrees(it)).last()?.clone();
        let subnet = self.fingerprint();
        let ancestor = Arc::new(Ancestor { origin, anchor, subnet });
        for (index, child) in self.processes.iter_mut().enumerate() {
            child.originate(Some(own), || Birth::Child(ancestor.clone(), index));
        }
        Some(subnet)
    }

    fn fingerprint(&self) -> u64 {
        let mut all = self.trail.wiring;
        for child in &self.processes {
            all = all.bytes(child.info.name.as_bytes()).bytes(&[0]);
            for wired in &child.ports {
                all = match wired.source {
                    PortSource::Inherited { port, .. } => {
                        all.bytes(&[1]).bytes(&port.to_le_bytes())
                    }
                    PortSource::Owned(_) => all.bytes(&[2]),
                };
            }
        }
        all.finish()
    }
}
