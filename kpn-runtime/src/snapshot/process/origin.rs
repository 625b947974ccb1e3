//! How a later run of the program finds the code of a saved process.
//!
//! A snapshot can hold a process's variables. It cannot hold its code, or an argument such as a
//! closure, which the user marks `#[rebuilt]`. The later run must get both from somewhere else, and
//! a process's *origin* says where:
//!
//! - The host spawned it. The resuming program spawns the same processes again, so its number among
//!   those is enough.
//! - A `reconfigure` block started it. The snapshot then also saves the parent, as it was just
//!   before that block. The later run executes the block again, and takes the code and the rebuilt
//!   arguments from the child that comes out. A parent that is saved for this is an *ancestor*. It
//!   has an origin of its own, so the chain ends at a process that the host spawned.
//!
//! Kept like that, the chain would grow with every `reconfigure`. Take the sieve of Eratosthenes:
//! `Sift` replaces itself with a `Filter` and a new `Sift`, once for each prime. But the thousandth
//! `Filter` has the same code as the first, and differs only in variables, which are saved anyway.
//! So the first can *stand in* for it: the later run makes the first `Filter`, and gives a copy of
//! it the thousandth's variables. One ancestor, the first `Sift`, serves the whole sieve.
//!
//! One process can stand in for another if they have the same code and the same rebuilt arguments,
//! and the two then share an origin. Closures cannot be compared, so each rebuilt argument is given
//! a number. It keeps that number when a parent passes it straight on to a child, and any other
//! argument gets a new one. A recursion that makes a new closure at each turn may therefore have to
//! keep every turn.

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
    /// The origins of some of its earlier children, which a later child may be able to share.
    children: CountedCell<PoolVec<Weak<Origin>>>,
}

/// Tells whether two processes have the same code. The definition alone does not: a generic one has
/// a step function for each set of types, a step has the widths of its bundles built in, and a
/// library process is known by the place of its call.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Code {
    definition: usize,
    step: TypeId,
    ports: u64,
    place: usize,
}

/// Where a process, or the one that stands in for it, was started.
pub(crate) enum Birth {
    /// Its number among the processes that the host gave the network.
    Root(usize),
    /// Its number among the ancestor's children, in the order of their fingerprints.
    Child(Arc<Ancestor>, usize),
    /// An ancestor was not durable, so it cannot be saved.
    Unknown,
}

/// A parent that is kept so that its `reconfigure` block can be run again. `anchor` is its state
/// just before the block, and `subnet` describes the children that the block must give.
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
    /// Frees the ancestors in a loop. The chain may be long, and a recursive drop would overflow
    /// the stack.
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
    /// `parent` is the origin of the process that starts this one, and the variables that it still
    /// needs in its `reconfigure` block.
    fn of(process: &Process, it: &Durability, parent: Option<(&Origin, &[usize])>) -> Self {
        let ports = process.ports.iter().map(|port| port.binding.parameter.to_le_bytes());
        let code = Code {
            definition: std::ptr::from_ref(process.info).addr(),
            step: it.code,
            ports: ports.fold(Fingerprint::EMPTY, |all, port| all.bytes(&port)).finish(),
            place: process.place.map_or(0, |place| std::ptr::from_ref(place).addr()),
        };
        // The parent's number for a rebuilt argument, if the parent passed it straight on.
        let inherited = |own: usize| {
            let &(position, _) = it.outline.rebuilt.get(own)?;
            let (parent, live) = parent?;
            let &(_, theirs) = it.passed_on.iter().find(|pair| pair.0 == position)?;
            let (_, parents_variable) = parent.outline.rebuilt[theirs];
            live.contains(&parents_variable).then(|| parent.arguments[theirs])
        };
        let mut arguments = PoolVec::new_in(Pool);
        // A source or a sink counts as one more rebuilt argument, which always gets a new number.
        // So no other process ever stands in for it.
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
        let live = parent.outline.live[point as usize];
        let earlier = parent.children.get();
        // The parent as an ancestor. It is made for the first child that has no stand-in.
        let mut family = None;
        // The origins that are made here, which later siblings may share.
        let mut fresh = PoolVec::<Arc<Origin>>::new_in(Pool);
        for index in 0..self.processes.len() {
            let child = &self.processes[index];
            let Some(it) = child.durability.as_deref() else { continue };
            let key = OriginKey::of(child, it, Some((parent, live)));
            let known = parent.line().chain(&fresh).find(|it| key.fits(it)).cloned();
            let known = known.or_else(|| {
                earlier.as_deref()?.iter().filter_map(Weak::upgrade).find(|it| key.fits(it))
            });
            let origin = known.unwrap_or_else(|| {
                if let Some(anchor) = anchor.take() {
                    family = Some(self.ancestor(parent, anchor));
                }
                let (ancestor, numbers) = family.as_ref().expect("the anchor has become one");
                let birth = Birth::Child(ancestor.clone(), numbers[index]);
                let origin = key.into_origin(child.info, it, birth);
                if fresh.len() < ORIGINS_SEARCHED {
                    fresh.push(origin.clone());
                }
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

    /// Makes an ancestor of the parent, and gives each child's number among its children.
    ///
    /// The ancestor needs an origin too. It takes the oldest in the parent's line that has the same
    /// code, and the same values for the rebuilt arguments that the block still uses. The
    /// generations in between then need not be kept.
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
