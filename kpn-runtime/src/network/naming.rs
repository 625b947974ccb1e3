//! What the user knows a process and its channels by.
//!
//! The source of a library process means nothing to its user. So it goes by the place where it was
//! called, and a channel that it inherits goes by the parameter of the process that passed it on.

use super::{Link, Node};
use crate::inspect::metrics::Parameter;
use crate::memory::{PoolBox, collect, sort_by_key};
use crate::process::{Info, Place, PortSource, Process};
use std::fmt;

/// The parameters that one process passed on to library processes, sorted by [`key`].
pub(crate) struct Inherited(PoolBox<[((usize, u8), Parameter)]>);

fn key(link: &Link) -> (usize, u8) {
    (link.channel.identity(), link.side as u8)
}

impl Inherited {
    /// The children's ports must have been checked against the parent's.
    pub(crate) fn of(parent: &Node, children: &[Process]) -> Self {
        let ports = children.iter().filter(|child| child.place.is_some()).flat_map(|it| &it.ports);
        let links = ports.filter_map(|wired| match wired.source {
            PortSource::Inherited { port, .. } => Some(&parent.links[port as usize]),
            PortSource::Owned(_) => None,
        });
        // A declared channel has a name of its own. Under a library process it is listed all the
        // same, which tells it from the channels that the library declared.
        let listed = links.filter(|link| link.channel.site.is_none() || parent.place.is_some());
        let mut all = collect(listed.map(|link| (key(link), parent.parameter(link))));
        sort_by_key(&mut all, |&(key, _)| key);
        Inherited(all.into_boxed_slice())
    }

    fn get(&self, link: &Link) -> Option<Parameter> {
        let index = self.0.binary_search_by_key(&key(link), |&(key, _)| key).ok()?;
        Some(self.0[index].1)
    }
}

/// Gives a child that the library itself called the place of its parent.
#[inline]
pub(crate) fn place_of(child: Option<Place>, parent: Option<&Node>) -> Option<Place> {
    let (own, Some(outer)) = (child?, parent.and_then(|parent| parent.place)) else { return child };
    let our_source = &file!()[..file!().len() - "network/naming.rs".len()];
    Some(if own.file().starts_with(our_source) { outer } else { own })
}

impl Node {
    /// The file and line that messages give for it.
    pub(crate) fn source_line(&self) -> (&'static str, u32) {
        self.info.source_line(self.place)
    }

    /// The parameter by which the user knows this end, if the channel has no name of its own.
    #[inline]
    pub(crate) fn parameter(&self, link: &Link) -> Parameter {
        let is_renamed = self.place.is_some() && link.channel.site.is_none();
        let lineage = self.lineage.as_ref().filter(|_| is_renamed);
        let inherited = lineage.and_then(|lineage| lineage.inherited.get(link));
        inherited.unwrap_or(Parameter { info: self.info, binding: link.binding })
    }

    /// The library process that declared this channel, and the place where that was called.
    #[inline]
    pub(crate) fn library_declarer(&self, link: &Link) -> Option<(&'static Info, Place)> {
        let parent = self.lineage.as_ref()?;
        let place = parent.place?;
        let is_its_own = link.channel.site.is_some() && parent.inherited.get(link).is_none();
        is_its_own.then_some((parent.info, place))
    }

    /// The `i` of a call such as `Map(f, jobs[i], results[i])`: a library process that reads and
    /// writes only at one index of bundles which its parent declared. One line starts all such
    /// siblings, so messages tell them apart by this index, as "lane 2", and statistics count them
    /// together.
    #[inline]
    pub(crate) fn bundle_index(&self) -> Option<u32> {
        self.place?;
        let (first, last) = (self.links.first()?, self.links.last()?);
        let (index, parent) = (first.channel.lane()?, self.lineage.as_ref()?);
        let is_at_index = |link: &Link| {
            link.channel.lane() == Some(index) && parent.inherited.get(link).is_none()
        };
        let passes_tokens_on = first.side != last.side && !self.info.reconfigures;
        (passes_tokens_on && self.links.iter().all(is_at_index)).then_some(index)
    }
}

impl Node {
    /// Its name, after those of the processes that it came from.
    pub(crate) fn path(&self) -> String {
        self.lineage.as_ref().map_or(String::new(), |lineage| format!("{}/", **lineage))
            + self.info.name
    }

    /// Its quoted path, and its lane and its machine if it has them.
    pub(crate) fn title(&self) -> String {
        let lane = self.bundle_index().map_or(String::new(), |lane| format!(" in lane {lane}"));
        let machine =
            self.network.machine().map_or(String::new(), |it| format!(" on machine {it}"));
        format!("`{}`{lane}{machine}", self.path())
    }
}

impl fmt::Display for Node {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (file, line) = self.source_line();
        write!(formatter, "process {} ({file}:{line})", self.title())
    }
}
