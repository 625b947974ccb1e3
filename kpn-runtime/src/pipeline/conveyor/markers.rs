//! Puts a marker among the parcels, and moves it on.
//!
//! A boundary stays with the parcel that comes just after it, and goes to the first parcel that is
//! made of that one. So a marker need not start behind all that the source has read ahead: it can go
//! in at any boundary whose items no saved step has had yet. It then skips the steps that hold
//! nothing, and takes its turn at the others like any parcel.

#![cfg_attr(
    not(feature = "snapshot"),
    allow(dead_code, reason = "only a durable pipeline has them")
)]

use super::{Conveyor, Parcel};
use crate::pipeline::marker::{Boundary, Marker, MarkerRequest};
use std::sync::Arc;

impl Conveyor<'_> {
    /// Begins a run at this boundary. The first `aligned` stages give an item for each of the
    /// source's, so their numbers go on from there too.
    pub(in crate::pipeline) fn begin_at(&mut self, boundary: Arc<Boundary>, aligned: usize) {
        self.states.iter_mut().take(aligned).for_each(|state| state.sent = boundary.items);
        self.note_boundary(boundary);
    }

    /// Says where the source is after its turn. The last parcel is the source, or the end.
    pub(super) fn note_boundary(&mut self, boundary: Arc<Boundary>) {
        self.parcels.back_mut().expect("the stream goes on, or ends").boundary =
            Some(boundary.clone());
        self.latest_boundary = Some(boundary);
    }

    /// The number of items that the source has given, and the last boundary among them.
    pub(in crate::pipeline) fn drawn(&self) -> (u64, Option<Arc<Boundary>>) {
        (self.states[0].sent, self.latest_boundary.clone())
    }

    /// The first stage from `at` on that is saved, or else the last.
    fn next_saved(&self, at: usize) -> usize {
        (at..self.last()).find(|&later| self.stages[later].is_saved).unwrap_or(self.last())
    }

    /// Puts a marker at the earliest place that will do, if there is one just now.
    pub(in crate::pipeline) fn place_marker(
        &mut self,
        request: MarkerRequest,
    ) -> Option<Arc<Marker>> {
        let first_saved = self.next_saved(1);
        let is_new = |items: u64| Some(items) > request.saved;
        let is_untouched = |parcel: &Parcel<'_>| {
            let is_due_there = parcel.at == first_saved || parcel.end.is_some();
            parcel.at < first_saved || is_due_there && parcel.turn.is_none()
        };
        let at_boundary = self.parcels.iter().enumerate().find_map(|(index, parcel)| {
            let boundary = parcel.boundary.as_ref()?;
            (is_new(boundary.items) && is_untouched(parcel)).then(|| (index, boundary.clone()))
        });

        let (back, latest) = (self.parcels.back()?, self.latest_boundary.clone()?);
        let (back_index, drawn) = (self.parcels.len() - 1, self.states[0].sent);
        let is_quiet = back.at == 0
            && back.turn.as_ref().is_some_and(|turn| Some(turn.started) <= request.quiet_since);
        let is_giving_what_it_held = matches!(back.end, Some(Ok(())))
            && back.at < self.last()
            && back.turn.is_none()
            && back.boundary.is_none();
        let (index, at, items, boundary, is_past_end) = match at_boundary {
            Some((index, boundary)) => (index, first_saved, boundary.items, boundary, false),
            None if is_quiet && is_new(drawn) => (back_index, first_saved, drawn, latest, false),
            None if is_giving_what_it_held => (back_index, back.at, latest.items, latest, true),
            None => return None,
        };
        let marker = Arc::new(Marker { boundary, items, is_past_end, states: Default::default() });
        self.parcels
            .insert(index, Parcel { at, marker: Some(marker.clone()), ..Default::default() });
        self.fill_outbox();
        Some(marker)
    }

    /// Ends the turn in which a stage has recorded its state in the marker at `index`.
    pub(super) fn pass_marker(&mut self, index: usize) {
        let at = self.parcels[index].at;
        self.states[at].turns -= 1;
        (self.parcels[index].at, self.parcels[index].turn) = (self.next_saved(at + 1), None);
        self.fill_outbox();
    }
}
