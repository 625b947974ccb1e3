//! How another run of the program gets at a process's code and its rebuilt arguments.
//!
//! It is given the processes that the host spawned, and finds any other among the children of an
//! ancestor whose `reconfigure` it runs again. One process can stand in for another that has the
//! same code and the same rebuilt arguments. Such processes share an origin, so a recursion keeps
//! only its first turn.

use super::{Durability, External, Outline, SubnetOutline, Suspended};
use crate::encoding::Fingerprint;
use crate::memory::{CountedCell, Pool, PoolArc, PoolVec, collect};
use crate::process::{Info, Process, Subnet};
use crate::snapshot::channel::Codec;
use crate::snapshot::policy::ORIGINS_SEARCHED;
use std::any::TypeId;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};

/// What a running durable process keeps for snapshots.
pub(crate) struct Origin {
    pub(crate) info: &'static Info,
    pub(crate) outline: &'static Outline,
    /// One for each channel parameter.
    pub(crate) codecs: PoolVec<&'static Codec>,
    pub(crate) external: Option<Arc<dyn External>>,
    pub(crate) code: Code,
    /// A number for each rebuilt argument, which it keeps when it is passed on.
    pub(crate) arguments: PoolVec<u64>,
    pub(crate) birth: Birth,
    /// Some that its children have had, for later children to share.
    children: CountedCell<PoolVec<Weak<Origin>>>,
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
    /// An ancestor was not durable, so it cannot be saved.
    Unknown,
}

/// A process that is about to reconfigure.
pub(crate) struct Ancestor {
    pub(crate) origin: Arc<Origin>,
    pub(crate) anchor: Suspended,
    pub(crate) subnet: SubnetOutline,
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

/// What a process has in common with those that can stand in for it.
struct OriginKey {
    code: Code,
    arguments: PoolVec<u64>,
}

impl OriginKey {
    /// `parent` comes with the variables that are live at its anchor.
    fn of(process: &Process, it: &Durability, parent: Option<(&Origin, &[usize])>) -> Self {
        let ports = process.ports.iter().map(|port| port.binding.parameter.to_le_bytes());
        let code = Code {
            definition: std::ptr::from_ref(process.info).addr(),
            step: it.code,
            ports: ports.fold(Fingerprint::EMPTY, |all, port| all.bytes(&port)).finish(),
            place: process.place.map_or(0, |place| std::ptr::from_ref(place).addr()),
        };
        let inherited = |own: usize| {
            let (position, (parent, live)) = (it.outline.rebuilt.get(own)?.0, parent?);
            let (_, theirs) = *it.passed_on.iter().find(|pair| pair.0 == position)?;
            live.contains(&parent.outline.rebuilt[theirs].1).then(|| parent.arguments[theirs])
        };
        let mut arguments = PoolVec::new_in(Pool);
        // A source or a sink is like a rebuilt argument: no other will do.
        for own in 0..it.outline.rebuilt.len() + usize::from(it.external.is_some()) {
            arguments.push(inherited(own).unwrap_or_else(fresh_number));
        }
        OriginKey { code, arguments }
    }

    fn fits(&self, origin: &Origin) -> bool {
        origin.code == self.code && origin.arguments.iter().eq(&self.arguments)
    }

    fn into_origin(self, info: &'static Info, it: &Durability, birth: Birth) -> Arc<Origin> {
        let (OriginKey { code, arguments }, outline) = (self, it.outline);
        let (codecs, external) = (collect(it.codecs.iter().copied()), it.external.clone());
        let children = CountedCell::default();
        Arc::new(Origin { info, outline, codecs, external, code, arguments, birth, children })
    }
}

impl Process {
    /// For a process that has no durable parent.
    pub(crate) fn originate(&mut self, birth: Birth) {
        let Some(it) = self.durability.as_deref() else { return };
        self.set_origin(OriginKey::of(self, it, None).into_origin(self.info, it, birth));
    }

    fn set_origin(&mut self, origin: Arc<Origin>) {
        if let Some(durability) = &mut self.durability {
            durability.origin = Some(origin);
        }
    }

    /// The origin of a durable process that is about to run.
    #[inline]
    pub(crate) fn take_origin(&mut self) -> Option<Arc<Origin>> {
        if self.durability.as_ref()?.origin.is_none() {
            self.originate(Birth::Unknown);
        }
        self.durability.take()?.origin.take()
    }
}

impl Subnet {
    /// Gives the children their origins, if the parent can be saved. In a recursion they soon all
    /// have stand-ins, and then no ancestor is made.
    pub(crate) fn originate(&mut self, parent: &Arc<Origin>) {
        let mut anchor = self.anchor.take().filter(|_| !matches!(parent.birth, Birth::Unknown));
        let Some(point) = anchor.as_ref().map(|anchor| anchor.point) else { return };
        let (live, earlier) = (parent.outline.live[point as usize], parent.children.get());
        let (mut family, mut fresh) = (None, PoolVec::<Arc<Origin>>::new_in(Pool));
        for index in 0..self.processes.len() {
            let child = &self.processes[index];
            let Some(it) = child.durability.as_deref() else { continue };
            let key = OriginKey::of(child, it, Some((parent, live)));
            let known = parent.line().chain(&fresh).find(|it| key.fits(it)).cloned();
            let known = known.or_else(|| {
                earlier.as_deref()?.iter().filter_map(Weak::upgrade).find(|it| key.fits(it))
            });
            let origin = known.unwrap_or_else(|| {
                family = anchor.take().map(|it| self.ancestor(parent, it)).or(family.take());
                let (ancestor, numbers) = family.as_ref().expect("the anchor has become one");
                let birth = Birth::Child(ancestor.clone(), numbers[index]);
                let origin = key.into_origin(child.info, it, birth);
                fresh.extend((fresh.len() < ORIGINS_SEARCHED).then(|| origin.clone()));
                origin
            });
            self.processes[index].set_origin(origin);
        }
        if !fresh.is_empty() {
            let kept = earlier.iter().flat_map(|it| it.iter()).filter(|it| it.strong_count() > 0);
            let all = kept.cloned().chain(fresh.iter().map(Arc::downgrade));
            parent.children.swap(Some(PoolArc::new(collect(all.take(ORIGINS_SEARCHED)))));
        }
    }

    /// The parent at this anchor, and each child's number.
    fn ancestor(&self, parent: &Arc<Origin>, anchor: Suspended) -> (Arc<Ancestor>, PoolVec<usize>) {
        let live = parent.outline.live[anchor.point as usize];
        let agrees = |other: &Origin| {
            let arguments = parent.arguments.iter().zip(&other.arguments);
            let mut pairs = parent.outline.rebuilt.iter().zip(arguments);
            pairs.all(|((_, variable), (own, theirs))| own == theirs || !live.contains(variable))
        };
        let oldest = parent.line().filter(|it| it.code == parent.code && agrees(it)).last();
        let (order, subnet) = self.outline(parent.outline);
        let mut numbers = collect(0..order.len());
        order.iter().enumerate().for_each(|(number, &index)| numbers[index] = number);
        (Arc::new(Ancestor { origin: oldest.unwrap_or(parent).clone(), anchor, subnet }), numbers)
    }
}
