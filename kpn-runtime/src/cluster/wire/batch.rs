//! Tokens as bytes. The bridge serves channels of many types, so it sees their ends through the two
//! traits here.
//!
//! A batch is a slice in the crate's encoding. A batch of plain numbers is instead just their
//! bytes, in little-endian order, since both machines know the type.

use crate::channel::Channel;
use crate::encoding::{self, Unfit};
use crate::host::Taken;
use crate::memory::PoolArc;
use crate::{Receiver, Sender};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::{Any, TypeId};
use std::task::Waker;

/// Where the bridge takes the tokens for another machine.
pub(crate) trait TokenSource: Send {
    fn channel(&mut self) -> PoolArc<Channel>;
    /// As [`Receiver::is_starved`].
    fn is_starved(&mut self, waker: &PoolArc<Waker>) -> bool;
    /// Takes up to `most` tokens, appends them to `out` as a batch, and drops them.
    fn encode(&mut self, most: usize, out: &mut Vec<u8>) -> Result<Taken, Unfit>;
}

/// Where the bridge puts the tokens from another machine.
pub(crate) trait TokenSink: Send {
    fn channel(&mut self) -> PoolArc<Channel>;
    /// Returns the number of tokens, and the stream's position after them.
    fn decode(&mut self, bytes: &[u8]) -> Result<(usize, u64), Unfit>;
    /// As [`Sender::is_read_to`].
    fn is_read_to(&mut self, position: u64, waker: &PoolArc<Waker>) -> bool;
}

/// The vector is empty between batches, and is kept for its memory.
impl<T: Serialize + Send + 'static> TokenSource for (Receiver<T>, Vec<T>) {
    fn channel(&mut self) -> PoolArc<Channel> {
        self.0.channel()
    }

    fn is_starved(&mut self, waker: &PoolArc<Waker>) -> bool {
        self.0.is_starved(waker)
    }

    fn encode(&mut self, most: usize, out: &mut Vec<u8>) -> Result<Taken, Unfit> {
        let (receiver, batch) = self;
        if let Some(taken) = encode_numbers(receiver, most, out) {
            return Ok(taken);
        }
        let taken = receiver.take_batch(most, batch);
        encoding::encode_tokens(batch, out)?;
        batch.clear();
        Ok(taken)
    }
}

impl<T: Serialize + DeserializeOwned + Send + 'static> TokenSink for Sender<T> {
    fn channel(&mut self) -> PoolArc<Channel> {
        Sender::channel(self)
    }

    fn decode(&mut self, bytes: &[u8]) -> Result<(usize, u64), Unfit> {
        if let Some(sent) = decode_numbers(bytes, self) {
            return Ok(sent);
        }
        let batch = encoding::decode_tokens::<T>(bytes)?;
        Ok((batch.len(), self.put_batch(batch.into_iter())))
    }

    fn is_read_to(&mut self, position: u64, waker: &PoolArc<Waker>) -> bool {
        Sender::is_read_to(self, position, waker)
    }
}

fn append_little_endian<N: bytemuck::NoUninit>(numbers: &[N], out: &mut Vec<u8>) {
    let start = out.len();
    out.extend_from_slice(bytemuck::cast_slice(numbers));
    if cfg!(target_endian = "big") {
        out[start..].chunks_mut(size_of::<N>()).for_each(<[u8]>::reverse);
    }
}

/// The quick ways for tokens of these types. For any other, they do nothing.
macro_rules! numbers {
    ($($number:ty),*) => {
        /// What the bytes of a batch of `T` depend on, in words that no compiler changes.
        pub(crate) fn form_of<T: 'static>() -> &'static str {
            $(if TypeId::of::<T>() == TypeId::of::<$number>() {
                return concat!("`", stringify!($number), "`");
            })*
            "serialised tokens"
        }

        fn encode_numbers(receiver: &mut dyn Any, most: usize, out: &mut Vec<u8>) -> Option<Taken> {
            $(if let Some(receiver) = receiver.downcast_mut::<Receiver<$number>>() {
                return Some(receiver.copy_batch(most, |run| append_little_endian(run, out)));
            })*
            None
        }

        fn decode_numbers(bytes: &[u8], sender: &mut dyn Any) -> Option<(usize, u64)> {
            $(if let Some(sender) = sender.downcast_mut::<Sender<$number>>() {
                let numbers = bytes.as_chunks().0.iter().map(|&it| <$number>::from_le_bytes(it));
                return Some((numbers.len(), sender.put_batch(numbers)));
            })*
            None
        }
    };
}

numbers!(u8, u16, u32, u64, i8, i16, i32, i64, f32, f64);
