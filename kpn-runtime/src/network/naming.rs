//! The names by which reports and pictures refer to a process and its channels.
//!
//! A *library process* is one of this crate's, such as `Map`. Its source means nothing to the user,
//! so it is shown with the *place* where the user called it. The names of its parameters mean as
//! little. So if the user's process passes its parameter `lines` on to a `Map`, and the channel has
//! no name of its own, the channel is still called `lines`.

use super::{Link, Node};
use crate::inspect::metrics::Parameter;
use crate::memory::{PoolBox, collect};
use crate::process::{Info, Place, PortSource, Process};
use std::fmt;

/// The parameters that one process passed on to library processes, sorted by [`key`].
pub(crate) struct Inherited(PoolBox<[((usize, u8), Parameter)]>);

/// Identifies one end of one channel.
fn key(link: &Link) -> (usize, u8) {
    (link.channel.identity(), link.side as u8)
}

impl Inherited {
    /// Lists what `parent` passes on to those of its children that are library processes. The
    /// caller must have checked that each inherited port is one that the parent has.
    pub(crate) fn of(parent: &Node, children: &[Process]) -> Self {
        let library_children = children.iter().filter(|child| child.place.is_some());
        let ports = library_children.flat_map(|child| &child.ports);
        let links = ports.filter_map(|wired| match wired.source {
            PortSource::Inherited { port, .. } => Some(&parent.links[port as usize]),
            PortSource::Owned(_) => None,
        });
        // A channel that was declared in a `reconfigure` has a name of its own, and needs no entry.
        // But if the parent is a library process, such a channel is listed all the same, so that
        // `library_declarer` can tell it from those that the parent declared itself.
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

/// The place that reports give for a child that was called at `child`. If one library process calls
/// another, that place is in this crate's source, and the parent's place is used instead.
#[inline]
pub(crate) fn place_of(child: Option<Place>, parent: Option<&Node>) -> Option<Place> {
    let own = child?;
    let Some(outer) = parent.and_then(|parent| parent.place) else { return child };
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
        match &self.lineage {
            Some(lineage) => format!("{}/{}", **lineage, self.info.name),
            None => self.info.name.to_owned(),
        }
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
