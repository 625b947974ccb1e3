//! What bridges send each other. A message is a batch of tokens or a `Control`, as its first byte
//! says.

use super::failure::FailureReport;
use super::snapshots::SaveMessage;
use super::survey::{FullChannel, OwnerAddress, Survey, SurveyRequest};
use crate::encoding;
use crate::monitor::rules::GrowthCause;
use serde::{Deserialize, Serialize};

/// The machine that runs the monitor for the whole cluster, and says when to take a snapshot.
pub(crate) const COORDINATOR: usize = 0;

/// Messages, each with the machine that it is for.
pub(crate) type Orders = Vec<(usize, Control)>;

/// Every message but a batch of tokens. A crossing goes by its number.
#[derive(Serialize, Deserialize)]
pub(crate) enum Control {
    /// The stream has ended, after so many tokens.
    End {
        crossing: u32,
        tokens: u64,
    },
    /// The reader has now read so many of the batches that asked for credit. It `is_starved` if it
    /// has no token left to read.
    Credit {
        crossing: u32,
        credits: u64,
        is_starved: bool,
    },
    /// The reader is gone.
    Unread {
        crossing: u32,
    },
    /// From the coordinator, and the answer.
    Ask(SurveyRequest),
    Answer(Survey),
    Grow(GrowthCause, Vec<FullChannel>),
    /// The members of a group that nobody reads.
    Stop(Vec<OwnerAddress>),
    Saving(SaveMessage),
    /// The last message is one of these two, unless the machine is lost.
    Failure(FailureReport),
    Finished,
}

/// What comes before the bytes of a batch.
#[derive(Clone, Copy)]
pub(crate) struct BatchHeader {
    pub(crate) crossing: u32,
    /// The tokens that the crossing has carried, with this batch's.
    pub(crate) tokens: u64,
    pub(crate) asks_credit: bool,
}

pub(crate) enum Received<'a> {
    Control(Control),
    Batch(BatchHeader, &'a [u8]),
}

// A message's first byte.
const CONTROL: u8 = 0;
const BATCH: u8 = 1;
const BATCH_ASKING_CREDIT: u8 = 2;

impl Control {
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.push(CONTROL);
        encoding::encode(self, out).expect("a message is plain data");
    }
}

impl BatchHeader {
    pub(crate) const BYTES: usize = 13;

    pub(crate) fn write(self, out: &mut [u8]) {
        out[0] = if self.asks_credit { BATCH_ASKING_CREDIT } else { BATCH };
        out[1..5].copy_from_slice(&self.crossing.to_le_bytes());
        out[5..Self::BYTES].copy_from_slice(&self.tokens.to_le_bytes());
    }
}

impl Received<'_> {
    /// Whether it adds to a stream or ends one.
    pub(crate) fn changes_a_stream(&self) -> bool {
        let is_end =
            matches!(self, Received::Control(Control::End { .. } | Control::Unread { .. }));
        is_end || matches!(self, Received::Batch(..))
    }

    /// `None` if the bytes are no message.
    pub(crate) fn read(bytes: &[u8]) -> Option<Received<'_>> {
        let (&first, rest) = bytes.split_first()?;
        let asks_credit = match first {
            CONTROL => return encoding::decode(rest).ok().map(Received::Control),
            BATCH => false,
            BATCH_ASKING_CREDIT => true,
            _ => return None,
        };
        let (&crossing, rest) = rest.split_first_chunk()?;
        let (&tokens, rest) = rest.split_first_chunk()?;
        let (crossing, tokens) = (u32::from_le_bytes(crossing), u64::from_le_bytes(tokens));
        Some(Received::Batch(BatchHeader { crossing, tokens, asks_credit }, rest))
    }
}
