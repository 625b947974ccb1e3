//! Copies, encodes and restores tokens whose type the caller does not know.

use crate::channel::{Channel, Kind, Opened, ReadMode, Reader, Writer, WriterContext};
use crate::encoding::{self, Unfit};
use crate::memory::{Contained, PoolArc};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::Any;
use std::ops::Range;

/// Copies of adjacent tokens, in a `Vec`.
pub(crate) struct CopiedTokens {
    pub(super) range: Range<u64>,
    tokens: Contained<Option<Box<dyn Any + Send>>>,
}

/// Decoded tokens, on their way back into a channel.
pub(crate) trait Refill {
    fn count(&self) -> u64;
    /// Appends the tokens that wait in a channel which has no reader yet.
    fn take_waiting(&mut self, channel: &PoolArc<Channel>);
    /// Sends all but the first `skipped`, whatever the capacity.
    fn send(self: Box<Self>, skipped: usize, writer: &mut Writer, context: &dyn WriterContext);
}

impl<T: 'static> Refill for Vec<T> {
    fn count(&self) -> u64 {
        self.len() as u64
    }

    fn take_waiting(&mut self, channel: &PoolArc<Channel>) {
        let mut reader = Reader::new(channel.clone(), channel.consumed(), ReadMode::Move);
        while reader.open(u64::MAX) == Opened::Span {
            self.extend(std::iter::from_fn(|| reader.take::<T>()));
        }
        reader.close();
        reader.report();
    }

    fn send(self: Box<Self>, skipped: usize, writer: &mut Writer, context: &dyn WriterContext) {
        for token in self.into_iter().skip(skipped) {
            if !writer.has_span() {
                writer.open(u64::MAX, context);
            }
            writer.push(token);
        }
    }
}

type Encode = fn(Vec<CopiedTokens>, Range<u64>) -> Result<Vec<u8>, Unfit>;
type Decode = fn(&[u8]) -> Result<Box<dyn Refill>, Unfit>;

/// The functions that snapshots need for one type of token.
pub(crate) struct Codec {
    pub(crate) kind: fn() -> &'static Kind,
    /// Clones those tokens of the range that have been published, without taking them.
    pub(super) copy: fn(&mut Reader, Range<u64>) -> Option<CopiedTokens>,
    /// The copies must cover the range, and may overlap.
    pub(super) encode: Encode,
    pub(crate) decode: Decode,
}

impl Codec {
    pub(crate) fn of<T>() -> &'static Codec
    where
        T: Clone + Send + Sync + Serialize + DeserializeOwned + 'static,
    {
        const {
            &Codec {
                kind: Kind::of::<T>,
                copy: copy::<T>,
                encode: encode::<T>,
                decode: |bytes| Ok(Box::new(encoding::decode_tokens::<T>(bytes)?)),
            }
        }
    }
}

fn copy<T>(reader: &mut Reader, range: Range<u64>) -> Option<CopiedTokens>
where
    T: Clone + Send + Sync + 'static,
{
    let tokens = reader.peek::<T>(range.clone())?;
    let range = range.start..range.start + tokens.len() as u64;
    Some(CopiedTokens { range, tokens: Contained::new(Some(Box::new(tokens))) })
}

fn encode<T>(mut copies: Vec<CopiedTokens>, range: Range<u64>) -> Result<Vec<u8>, Unfit>
where
    T: Serialize + DeserializeOwned + 'static,
{
    copies.sort_unstable_by_key(|it| it.range.start);
    let mut all = Vec::<T>::new();
    for mut it in copies {
        // Each copy adds what it has from the first missing position to the end of the range.
        let at = range.start + all.len() as u64;
        let tokens = it.tokens.take().and_then(|tokens| tokens.downcast::<Vec<T>>().ok());
        if let Some((tokens, skipped)) = tokens.zip(at.checked_sub(it.range.start)) {
            all.extend(tokens.into_iter().skip(skipped as usize).take((range.end - at) as usize));
        }
    }
    assert_eq!(range.start + all.len() as u64, range.end, "the copies cover the range");
    encoding::encode_tokens_checked(all)
}
