//! The input and output of a durable network.

use super::held::{HeldSink, HeldSource};
use super::known_files::EndFiles;
use crate::snapshot::channel::Codec;
use crate::snapshot::files::failure;
use crate::{Process, Receiver, Sender};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::error::Error;
use std::io;
use std::sync::Arc;

/// Input that can say where it is, and go back there. [`ReadFrom`] runs it.
///
/// A resuming program makes it anew, and may never use it. So making one should open nothing.
///
/// ```
/// use kpn_runtime::processes::durable::{ReadFrom, ResumableSource};
/// use std::io;
///
/// struct Pages(u32);
///
/// impl ResumableSource for Pages {
///     type Item = String;
///     type Position = u32;
///
///     fn read(&mut self) -> io::Result<Option<String>> {
///         self.0 += 1;
///         Ok((self.0 <= 2).then(|| format!("page {}", self.0)))
///     }
///
///     fn position(&mut self) -> io::Result<u32> {
///         Ok(self.0)
///     }
///
///     fn seek(&mut self, page: u32) -> io::Result<()> {
///         self.0 = page;
///         Ok(())
///     }
/// }
///
/// let (v, pages) = kpn_runtime::channel(4);
/// kpn_runtime::Runtime::new().run(ReadFrom(Pages(0), v))?;
/// assert!(pages.into_iter().eq(["page 1", "page 2"]));
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
pub trait ResumableSource: Send {
    /// What it gives.
    type Item: Send;
    /// What a snapshot stores of it.
    type Position: Serialize + DeserializeOwned;

    /// The next item, or `None` after the last. It may block. An error fails the network.
    fn read(&mut self) -> io::Result<Option<Self::Item>>;

    /// Where it is, after the items that it has given. An error fails the snapshot.
    ///
    /// It is also called between snapshots, for about 3% of the time. A snapshot that finds the
    /// source blocked in `read` stores the latest answer and the number of items since, and the
    /// resumed source is asked for those items again. So it must give the same ones after a `seek`.
    fn position(&mut self) -> io::Result<Self::Position>;

    /// Goes to a position of an earlier run, before any other call. An error refuses the snapshot.
    fn seek(&mut self, position: Self::Position) -> io::Result<()>;

    /// How much of its input it has given, from 0 to 1, if it knows.
    fn fraction(&self) -> Option<f64> {
        None
    }

    #[doc(hidden)]
    fn __files(&mut self) -> EndFiles<'_> {
        EndFiles(None)
    }
}

/// Output that can say where it is, and go back there. [`WriteTo`] runs it.
///
/// A resuming program makes it anew, and may never use it. So making one must change nothing. One
/// that is used without a [`seek`](Self::seek) is at its start, and must throw away whatever a run
/// that was killed before its first snapshot has written.
pub trait ResumableSink: Send {
    /// What it takes.
    type Item: Send;
    /// What a snapshot stores of it.
    type Position: Serialize + DeserializeOwned;

    /// Writes an item. It may block. An error fails the network.
    fn write(&mut self, item: Self::Item) -> io::Result<()>;

    /// Makes all that has been written last, as [`File::sync_all`](std::fs::File::sync_all) does,
    /// and says where it ends. An error fails the snapshot.
    fn position(&mut self) -> io::Result<Self::Position>;

    /// Goes to a position of an earlier run, before any other call, and throws away what was written
    /// after it. An error refuses the snapshot. Sinks seek last, when all else has been checked.
    fn seek(&mut self, position: Self::Position) -> io::Result<()>;

    /// Follows the last item, and must make everything last. By default it calls `position`.
    fn finish(&mut self) -> io::Result<()> {
        self.position().map(drop)
    }

    #[doc(hidden)]
    fn __files(&mut self) -> EndFiles<'_> {
        EndFiles(None)
    }
}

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

type Fault = Box<dyn Error + Send + Sync>;
type Read<T> = Box<dyn Fn() -> Result<Option<T>, Fault> + Send>;
type Write<T> = Box<dyn Fn(SinkCall<T>) -> Result<(), Fault> + Send>;

pub(super) enum SinkCall<T> {
    Begin,
    Write(T),
    Finish,
}

#[track_caller]
pub(super) fn reading<S>(
    source: S,
    process: fn(Read<S::Item>, Sender<S::Item>) -> Process,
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

#[track_caller]
pub(super) fn writing<S>(
    sink: S,
    process: fn(Write<S::Item>, Receiver<S::Item>) -> Process,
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

/// Whenever one of these is suspended, its source or sink has had just the tokens that it has.
pub(super) mod blocking {
    use super::{Read, SinkCall, Write};

    macro_rules! ends {
        ($($reader:ident $writer:ident),*) => {$(crate::kahn! {
            #[blocking]
            pub(in super::super) process $reader<T: Send>(read: Read<T>, out v: T) {
                while let Some(item) = read()? { v <- item; }
            }

            #[blocking]
            pub(in super::super) process $writer<T: Send>(write: Write<T>, in u: T) {
                write(SinkCall::Begin)?;
                for item in u { write(SinkCall::Write(item))?; }
                write(SinkCall::Finish)?;
            }
        })*};
    }
    ends!(ReadFrom WriteTo, ReadLines WriteLines);
}
