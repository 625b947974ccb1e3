//! What the user knows a process and its channels by.
//!
//! The source of a library process means nothing to its user. So it goes by the place where it was
//! called, and a channel that it inherits goes by the parameter of the process that passed it on.

use super::Node;
use super::node::Link;
use crate::process::{Binding, Info, Place, Process, Source};
use crate::reclaim::{PoolBox, collect};

/// A channel parameter of a definition.
#[derive(Clone, Copy)]
pub(crate) struct Parameter {
    pub(crate) info: &'static Info,
    pub(crate) binding: Binding,
}

impl Parameter {
    pub(crate) fn name(self) -> String {
        self.binding.name(self.info)
    }
}

/// The parameters that one process passed on to library processes, sorted by [`key`].
pub(super) struct Inherited(PoolBox<[((usize, u8), Parameter)]>);

fn key(link: &Link) -> (usize, u8) {
    (link.channel.identity(), link.side as u8)
}

impl Inherited {
    /// The children's ports must have been checked against the parent's.
    pub(super) fn of(parent: &Node, children: &[Process]) -> Self {
        let ports = children.iter().filter(|child| child.place.is_some()).flat_map(|it| &it.ports);
        let links = ports.filter_map(|wired| match wired.source {
            Source::Inherited { port, .. } => Some(&parent.links[port as usize]),
            Source::Owned(_) => None,
        });
        // A declared channel has a name of its own. Under a library process it is listed all the
        // same, which tells it from the channels that the library declared.
        let listed = links.filter(|link| link.channel.site.is_none() || parent.place.is_some());
        let mut all = collect(listed.map(|link| (key(link), parent.parameter(link))));
        all.sort_unstable_by_key(|&(key, _)| key);
        Inherited(all.into_boxed_slice())
    }

    fn get(&self, link: &Link) -> Option<Parameter> {
        let index = self.0.binary_search_by_key(&key(link), |&(key, _)| key).ok()?;
        Some(self.0[index].1)
    }
}

/// Gives a child that the library itself called the place of its parent.
#[inline]
pub(super) fn place_of(child: Option<Place>, parent: Option<&Node>) -> Option<Place> {
    let (own, Some(outer)) = (child?, parent.and_then(|parent| parent.place)) else { return child };
    let our_source = &file!()[..file!().len() - "network/naming.rs".len()];
    Some(if own.file().starts_with(our_source) { outer } else { own })
}

impl Node {
    /// The file and line that messages give for it.
    pub(super) fn source_line(&self) -> (&'static str, u32) {
        self.info.source_line(self.place)
    }

    /// The parameter by which the user knows this end, if the channel has no name of its own.
    #[inline]
    pub(super) fn parameter(&self, link: &Link) -> Parameter {
        let is_renamed = self.place.is_some() && link.channel.site.is_none();
        let lineage = self.lineage.as_ref().filter(|_| is_renamed);
        let inherited = lineage.and_then(|lineage| lineage.inherited.get(link));
        inherited.unwrap_or(Parameter { info: self.info, binding: link.binding })
    }

    /// The library process that declared this channel, and the place where that was called.
    #[inline]
    pub(super) fn library_declarer(&self, link: &Link) -> Option<(&'static Info, Place)> {
        let parent = self.lineage.as_ref()?;
        let place = parent.place?;
        let is_its_own = link.channel.site.is_some() && parent.inherited.get(link).is_none();
        is_its_own.then_some((parent.info, place))
    }

    /// A lane is a child of a library process that uses only channels which its parent declared.
    /// Its number is their index in their bundles, so a node need not store it.
    #[inline]
    pub(super) fn lane(&self) -> Option<u32> {
        self.place?;
        let lane = self.links.first()?.channel.lane?;
        self.links.iter().all(|link| self.library_declarer(link).is_some()).then_some(lane)
    }
}
