//! Tokens as bytes, and the ends of a crossing without their token type.
//!
//! A batch is a slice in the crate's encoding. Batches of plain numbers are instead their bytes in
//! little-endian order, which both machines know from the type.

use crate::channel::Channel;
use crate::encoding::{self, Unfit};
use crate::memory::PoolArc;
use crate::{Receiver, Sender};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::Any;
use std::task::Waker;

/// Where the bridge takes the tokens for another machine.
pub(super) trait TokenSource: Send {
    fn channel(&mut self) -> PoolArc<Channel>;
    /// As [`Receiver::is_starved`].
    fn is_starved(&mut self, waker: &PoolArc<Waker>) -> bool;
    /// Takes up to `most` tokens. Returns how many, and whether the stream has come to its end.
    fn take(&mut self, most: usize) -> (usize, bool);
    /// Appends what was taken, and drops it.
    fn encode(&mut self, out: &mut Vec<u8>) -> Result<(), Unfit>;
}

/// Where the bridge puts the tokens from another machine.
pub(super) trait TokenSink: Send {
    fn channel(&mut self) -> PoolArc<Channel>;
    /// Returns the number of tokens, and the stream's position after them.
    fn decode(&mut self, bytes: &[u8]) -> Result<(usize, u64), Unfit>;
    /// As [`Sender::is_read_to`].
    fn is_read_to(&mut self, position: u64, waker: &PoolArc<Waker>) -> bool;
}

impl<T: Serialize + Send + 'static> TokenSource for (Receiver<T>, Vec<T>) {
    fn channel(&mut self) -> PoolArc<Channel> {
        self.0.channel()
    }

    fn is_starved(&mut self, waker: &PoolArc<Waker>) -> bool {
        self.0.is_starved(waker)
    }

    fn take(&mut self, most: usize) -> (usize, bool) {
        let is_over = self.0.take_batch(most, &mut self.1);
        (self.1.len(), is_over)
    }

    fn encode(&mut self, out: &mut Vec<u8>) -> Result<(), Unfit> {
        if !encode_numbers(&self.1, out) {
            encoding::encode(&self.1[..], out)?;
        }
        self.1.clear();
        Ok(())
    }
}

impl<T: Serialize + DeserializeOwned + Send + 'static> TokenSink for Sender<T> {
    fn channel(&mut self) -> PoolArc<Channel> {
        Sender::channel(self)
    }

    fn decode(&mut self, bytes: &[u8]) -> Result<(usize, u64), Unfit> {
        let mut batch = Vec::<T>::new();
        if !decode_numbers(bytes, &mut batch) {
            batch = encoding::decode(bytes)?;
        }
        Ok((batch.len(), self.put_batch(batch.into_iter())))
    }

    fn is_read_to(&mut self, position: u64, waker: &PoolArc<Waker>) -> bool {
        Sender::is_read_to(self, position, waker)
    }
}

/// Each function returns whether the batch is a `Vec` of one of these types.
macro_rules! numbers {
    ($($number:ty),*) => {
        fn encode_numbers(batch: &dyn Any, out: &mut Vec<u8>) -> bool {
            $(if let Some(batch) = batch.downcast_ref::<Vec<$number>>() {
                out.extend(batch.iter().flat_map(|number| number.to_le_bytes()));
                return true;
            })*
            false
        }

        fn decode_numbers(bytes: &[u8], batch: &mut dyn Any) -> bool {
            $(if let Some(batch) = batch.downcast_mut::<Vec<$number>>() {
                batch.extend(bytes.as_chunks().0.iter().map(|&it| <$number>::from_le_bytes(it)));
                return true;
            })*
            false
        }
    };
}

numbers!(u8, u16, u32, u64, i8, i16, i32, i64, f32, f64);
