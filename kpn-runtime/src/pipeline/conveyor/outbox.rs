//! The parcels that have passed every stage, and wait for the chain's reader.

use super::parcel::Parcel;
use crate::Error;
use crate::pipeline::batch::Batch;
use crate::pipeline::stage::Attachment;
use crate::sync::clock::Nanos;
use std::collections::VecDeque;

/// What a chain's reader is given.
pub(crate) enum Delivery<'env> {
    Items(Batch<'env>),
    Marker(Attachment),
    End(Result<(), Error>),
}

#[derive(Default)]
pub(super) struct Outbox<'env> {
    pub(super) parcels: VecDeque<Parcel<'env>>,
    /// These two include the batch that the reader has in hand, since its items still take memory.
    pub(super) count: usize,
    pub(super) weight: Nanos,
    /// The count and the weight of that batch.
    in_hand: Option<(usize, Nanos)>,
}

impl<'env> Outbox<'env> {
    pub(super) fn push(&mut self, parcel: Parcel<'env>) {
        self.count += parcel.count;
        self.weight += parcel.weight();
        self.parcels.push_back(parcel);
    }

    /// Hands the reader the oldest parcel, which counts until [`release`](Self::release).
    pub(super) fn hand_out(&mut self) -> Option<Delivery<'env>> {
        let parcel = self.parcels.pop_front()?;
        self.in_hand = Some((parcel.count, parcel.weight()));
        Some(match (parcel.marker, parcel.end) {
            (Some(marker), _) => Delivery::Marker(marker),
            (None, Some(end)) => Delivery::End(end),
            (None, None) => Delivery::Items(parcel.items),
        })
    }

    /// The reader is done with the batch that it had in hand, if any. Returns the number of its items.
    pub(super) fn release(&mut self) -> Option<usize> {
        let (count, weight) = self.in_hand.take()?;
        self.count -= count;
        self.weight -= weight;
        Some(count)
    }

    /// The items that the reader has not been handed yet.
    pub(super) fn waiting(&self) -> usize {
        self.count - self.in_hand.map_or(0, |(count, _)| count)
    }
}
