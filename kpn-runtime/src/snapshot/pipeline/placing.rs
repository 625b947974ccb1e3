//! Finds the place among a chain's parcels at which a marker goes in.
//!
//! A boundary stays with the parcel that comes just after it, and goes to the first parcel that is
//! made of that one. So a marker need not start behind all that the source has read ahead: it can go
//! in at any boundary whose items no saved step has had yet. The engine then takes it past the steps
//! that hold nothing, and gives it a turn at the others like any parcel.

use super::marker::{Boundary, Marker, MarkerRequest, opened};
use crate::pipeline::chain::Chain;
use crate::pipeline::conveyor::Conveyor;
use crate::pipeline::conveyor::parcel::Parcel;
use crate::sync::clock;
use std::sync::Arc;

impl<'env> Chain<'env> {
    /// Looks at the conveyor or changes it, from a thread that is not in the chain's crew.
    pub(super) fn with_conveyor<R>(&self, action: impl FnOnce(&mut Conveyor<'env>) -> R) -> R {
        let mut board = self.lock();
        let result = action(&mut board.conveyor);
        self.unlock(board, clock::now());
        result
    }
}

/// Where a marker goes in.
struct MarkerPlace {
    /// The parcel before which it goes, and the first stage that it needs.
    index: usize,
    at: usize,
    boundary: Arc<Boundary>,
    /// These two are as in [`Marker`].
    items: u64,
    is_past_end: bool,
}

impl Conveyor<'_> {
    /// Begins a run at this boundary. The first stages give an item for each of the source's, so their
    /// numbers go on from there too.
    pub(super) fn begin_at(&mut self, boundary: Arc<Boundary>, one_to_one_stages: usize) {
        self.states.iter_mut().take(one_to_one_stages).for_each(|it| it.sent = boundary.items);
        self.note_boundary(boundary);
    }

    /// The number of items that the source has given, and the last boundary among them.
    pub(super) fn drawn(&self) -> (u64, Option<Arc<Boundary>>) {
        (self.states[0].sent, self.latest_boundary.as_ref().map(opened))
    }

    /// Puts a marker at the earliest place that will do, if there is one just now.
    pub(super) fn place_marker(&mut self, request: MarkerRequest) -> Option<Arc<Marker>> {
        let MarkerPlace { index, at, boundary, items, is_past_end } =
            self.place_at_boundary(request).or_else(|| self.place_at_back(request))?;
        let marker = Arc::new(Marker { boundary, items, is_past_end, states: Default::default() });
        self.parcels
            .insert(index, Parcel { at, marker: Some(marker.clone()), ..Default::default() });
        self.fill_outbox();
        Some(marker)
    }

    /// The first boundary after the last snapshot whose items no saved step has had.
    fn place_at_boundary(&self, request: MarkerRequest) -> Option<MarkerPlace> {
        let at = self.next_saved(1);
        let is_untouched = |parcel: &Parcel<'_>| {
            let is_due_there = parcel.at == at || parcel.end.is_some();
            parcel.at < at || is_due_there && parcel.turn.is_none()
        };
        self.parcels.iter().enumerate().find_map(|(index, parcel)| {
            let boundary: Arc<Boundary> = opened(parcel.boundary.as_ref()?);
            let items = boundary.items;
            let will_do = Some(items) > request.saved && is_untouched(parcel);
            will_do.then_some(MarkerPlace { index, at, boundary, items, is_past_end: false })
        })
    }

    /// A place just before the last parcel, for the two cases in which no new boundary will come: the
    /// source is blocked in a read, or it has ended and a step is giving what it held.
    fn place_at_back(&self, request: MarkerRequest) -> Option<MarkerPlace> {
        let (back, (drawn, latest)) = (self.parcels.back()?, self.drawn());
        let (index, boundary) = (self.parcels.len() - 1, latest?);
        let is_quiet = back.at == 0
            && back.turn.as_ref().is_some_and(|turn| Some(turn.started) <= request.quiet_since);
        if is_quiet && Some(drawn) > request.saved {
            let at = self.next_saved(1);
            return Some(MarkerPlace { index, at, boundary, items: drawn, is_past_end: false });
        }
        let is_giving_what_it_held = matches!(back.end, Some(Ok(())))
            && back.at < self.last()
            && back.turn.is_none()
            && back.boundary.is_none();
        let (at, items) = (back.at, boundary.items);
        is_giving_what_it_held.then_some(MarkerPlace {
            index,
            at,
            boundary,
            items,
            is_past_end: true,
        })
    }
}
