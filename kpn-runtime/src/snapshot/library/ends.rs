//! The blocking processes that run a job's sources and sinks.

use super::held::{HeldSink, HeldSource};
use super::resumable::{ResumableSink, ResumableSource};
use crate::snapshot::channel::Codec;
use crate::snapshot::files::failure;
use crate::{Process, Receiver, Sender};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::error::Error;
use std::sync::Arc;

/// Sends every item of the source, from a thread of its own.
#[allow(non_snake_case)]
#[track_caller]
pub fn ReadFrom<S>(source: S, v: Sender<S::Item>) -> Process
where
    S: ResumableSource<Item: Clone + Sync + Serialize + DeserializeOwned> + 'static,
{
    reading(source, blocking::ReadFrom, v)
}

/// Writes every token to the sink, on a thread of its own.
#[allow(non_snake_case)]
#[track_caller]
pub fn WriteTo<S>(sink: S, u: Receiver<S::Item>) -> Process
where
    S: ResumableSink<Item: Clone + Sync + Serialize + DeserializeOwned> + 'static,
{
    writing(sink, blocking::WriteTo, u)
}

type EndError = Box<dyn Error + Send + Sync>;
type ReadItem<T> = Box<dyn Fn() -> Result<Option<T>, EndError> + Send>;
type CallSink<T> = Box<dyn Fn(SinkCall<T>) -> Result<(), EndError> + Send>;

pub(super) enum SinkCall<T> {
    Begin,
    Write(T),
    Finish,
}

/// Makes `process` read from the source, which it shares with whoever takes a snapshot.
#[track_caller]
pub(super) fn reading<S>(
    source: S,
    process: fn(ReadItem<S::Item>, Sender<S::Item>) -> Process,
    v: Sender<S::Item>,
) -> Process
where
    S: ResumableSource<Item: Clone + Sync + Serialize + DeserializeOwned> + 'static,
{
    let held = Arc::new(HeldSource::new(source));
    let own = held.clone();
    let read = move || own.read().map_err(failure);
    process(Box::new(read), v).with_external(Codec::of::<S::Item>(), held)
}

/// The same for a sink.
#[track_caller]
pub(super) fn writing<S>(
    sink: S,
    process: fn(CallSink<S::Item>, Receiver<S::Item>) -> Process,
    u: Receiver<S::Item>,
) -> Process
where
    S: ResumableSink<Item: Clone + Sync + Serialize + DeserializeOwned> + 'static,
{
    let held = Arc::new(HeldSink::new(sink));
    let own = held.clone();
    let write = move |call| {
        let result = own.with(|sink| match call {
            SinkCall::Begin => sink.__files().begin(),
            SinkCall::Write(item) => sink.write(item),
            SinkCall::Finish => sink.finish(),
        });
        result.map_err(failure)
    };
    process(Box::new(write), u).with_external(Codec::of::<S::Item>(), held)
}

/// These keep no item in a variable while they wait on their channel. So the position of the source or
/// sink agrees with that of the channel, and is all that a snapshot needs of them.
pub(super) mod blocking {
    use super::{CallSink, ReadItem, SinkCall};

    macro_rules! ends {
        ($($reader:ident $writer:ident),*) => {$(crate::kahn! {
            #[blocking]
            pub(in super::super) process $reader<T: Send>(read: ReadItem<T>, out v: T) {
                while let Some(item) = read()? { v <- item; }
            }

            #[blocking]
            pub(in super::super) process $writer<T: Send>(write: CallSink<T>, in u: T) {
                write(SinkCall::Begin)?;
                for item in u { write(SinkCall::Write(item))?; }
                write(SinkCall::Finish)?;
            }
        })*};
    }
    ends!(ReadFrom WriteTo, ReadLines WriteLines);
}
