//! What bridges send each other. A change here needs a new protocol number in the handshake.

use super::failure::FailureReport;
use super::survey::{OwnerAddress, Survey, SurveyRequest};
use crate::encoding;
use crate::monitor::machines::GrowthCause;
use serde::{Deserialize, Serialize};

/// Every message but a batch of tokens. A crossing goes by its number.
#[derive(Serialize, Deserialize)]
pub(super) enum Control {
    /// The stream has ended, after so many tokens.
    End {
        crossing: u32,
        tokens: u64,
    },
    /// The reader is past so many of the batches that asked for credit, and may have no token left.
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
    /// Full channels, each by the owner that waits at it and its identity.
    Grow(GrowthCause, Vec<(u64, u64)>),
    /// The members of a group that nobody reads.
    Stop(Vec<OwnerAddress>),
    /// From the coordinator, and the answer: whether the machine's part is on its disk.
    #[cfg(feature = "snapshot")]
    Save {
        epoch: u64,
        id: super::durable::SnapshotId,
    },
    #[cfg(feature = "snapshot")]
    Saved(bool),
    /// The last message is one of these two, unless the machine is lost.
    Failure(FailureReport),
    Finished,
}

/// What comes before the bytes of a batch.
#[derive(Clone, Copy)]
pub(super) struct BatchHeader {
    pub(super) crossing: u32,
    /// The tokens that the crossing has carried, with this batch's.
    pub(super) tokens: u64,
    pub(super) asks_credit: bool,
}

pub(super) enum Received<'a> {
    Control(Control),
    Batch(BatchHeader, &'a [u8]),
}

// A message's first byte.
const CONTROL: u8 = 0;
const BATCH: u8 = 1;
const BATCH_ASKING_CREDIT: u8 = 2;

impl Control {
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.push(CONTROL);
        encoding::encode(self, out).expect("a message is plain data");
    }
}

impl BatchHeader {
    pub(super) const BYTES: usize = 13;

    pub(super) fn write(self, out: &mut [u8]) {
        out[0] = if self.asks_credit { BATCH_ASKING_CREDIT } else { BATCH };
        out[1..5].copy_from_slice(&self.crossing.to_le_bytes());
        out[5..Self::BYTES].copy_from_slice(&self.tokens.to_le_bytes());
    }
}

impl Received<'_> {
    pub(super) fn read(bytes: &[u8]) -> Option<Received<'_>> {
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
