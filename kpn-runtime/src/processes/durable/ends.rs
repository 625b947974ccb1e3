//! The input and output of a durable network.

use crate::channel::saving::Codec;
use crate::encoding::{self, Fingerprint};
use crate::process::durable::{External, FinishedFile};
use crate::sync::lock;
use crate::{Process, Receiver, Sender};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};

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
pub trait ResumableSource: Send + 'static {
    /// What it gives.
    type Item: Clone + Send + Sync + Serialize + DeserializeOwned + 'static;
    /// What a snapshot stores of it.
    type Position: Serialize + DeserializeOwned;

    /// The next item, or `None` after the last. It may block. An error fails the network.
    fn read(&mut self) -> io::Result<Option<Self::Item>>;

    /// Where it is, after the items that it has given. An error fails the snapshot.
    fn position(&mut self) -> io::Result<Self::Position>;

    /// Goes to a position of an earlier run, before any other call. An error refuses the snapshot.
    fn seek(&mut self, position: Self::Position) -> io::Result<()>;
}

/// Output that can say where it is, and go back there. [`WriteTo`] runs it.
///
/// A resuming program makes it anew, and may never use it. So making one must change nothing. One
/// that is used without a [`seek`](Self::seek) is at its start, and must throw away whatever a run
/// that was killed before its first snapshot has written.
pub trait ResumableSink: Send + 'static {
    /// What it takes.
    type Item: Clone + Send + Sync + Serialize + DeserializeOwned + 'static;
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
}

/// What a snapshot can learn of one of the library's own files.
pub(super) struct KnownFile<S> {
    argument: u64,
    prefix: fn(&S) -> Option<FinishedFile>,
}

impl<S> KnownFile<S> {
    const NONE: Self = KnownFile { argument: 0, prefix: |_| None };

    pub(super) fn at(path: &Path, prefix: fn(&S) -> Option<FinishedFile>) -> Self {
        let argument = Fingerprint::EMPTY.bytes(path.as_os_str().as_encoded_bytes()).finish();
        KnownFile { argument, prefix }
    }
}

/// A source or a sink, which its process shares with the runtime. One thread uses it at a time.
struct Held<S, P> {
    inner: Mutex<Option<S>>,
    is_sink: bool,
    file: KnownFile<S>,
    position: fn(&mut S) -> io::Result<P>,
    seek: fn(&mut S, P) -> io::Result<()>,
}

impl<S, P> Held<S, P> {
    fn with<R>(&self, action: impl FnOnce(&mut S) -> io::Result<R>) -> io::Result<R> {
        action(lock(&self.inner).as_mut().ok_or(io::ErrorKind::NotConnected)?)
    }
}

impl<S: Send, P: Serialize + DeserializeOwned> External for Held<S, P> {
    fn is_sink(&self) -> bool {
        self.is_sink
    }

    fn argument(&self) -> u64 {
        self.file.argument
    }

    fn save(&self) -> Result<Vec<u8>, String> {
        let position = self.with(self.position).map_err(|it| format!("cannot be saved: {it}"))?;
        encoding::encode_checked(&position)
            .map_err(|it| format!("has a position that cannot be saved: {it}"))
    }

    fn load(&self, bytes: &[u8]) -> Result<(), String> {
        let position = encoding::decode(bytes)
            .map_err(|it| format!("a position does not fit its type: {it}"))?;
        self.with(|inner| (self.seek)(inner, position)).map_err(|it| it.to_string())
    }

    fn close(&self) -> Option<FinishedFile> {
        let inner = lock(&self.inner).take();
        inner.as_ref().and_then(self.file.prefix)
    }
}

/// Sends every item of the source, from a thread of its own.
#[allow(non_snake_case)]
#[track_caller]
pub fn ReadFrom<S: ResumableSource>(source: S, v: Sender<S::Item>) -> Process {
    reading(source, KnownFile::NONE, blocking::ReadFrom, v)
}

/// Writes every token to the sink, on a thread of its own.
#[allow(non_snake_case)]
#[track_caller]
pub fn WriteTo<S: ResumableSink>(sink: S, u: Receiver<S::Item>) -> Process {
    writing(sink, KnownFile::NONE, blocking::WriteTo, u)
}

type Read<T> = Box<dyn Fn() -> io::Result<Option<T>> + Send>;
/// It is given `None` after the last token.
type Write<T> = Box<dyn Fn(Option<T>) -> io::Result<()> + Send>;

#[track_caller]
pub(super) fn reading<S: ResumableSource>(
    source: S,
    file: KnownFile<S>,
    process: fn(Read<S::Item>, Sender<S::Item>) -> Process,
    v: Sender<S::Item>,
) -> Process {
    let inner = Mutex::new(Some(source));
    let held = Arc::new(Held { inner, is_sink: false, file, position: S::position, seek: S::seek });
    let own = held.clone();
    process(Box::new(move || own.with(S::read)), v).with_external(Codec::of::<S::Item>(), held)
}

#[track_caller]
pub(super) fn writing<S: ResumableSink>(
    sink: S,
    file: KnownFile<S>,
    process: fn(Write<S::Item>, Receiver<S::Item>) -> Process,
    u: Receiver<S::Item>,
) -> Process {
    let inner = Mutex::new(Some(sink));
    let held = Arc::new(Held { inner, is_sink: true, file, position: S::position, seek: S::seek });
    let own = held.clone();
    let write = move |item| match item {
        Some(item) => own.with(|sink| sink.write(item)),
        None => own.with(S::finish),
    };
    process(Box::new(write), u).with_external(Codec::of::<S::Item>(), held)
}

/// Whenever one of these is suspended, its source or sink has had just the tokens that it has.
pub(super) mod blocking {
    use super::{Read, Write};

    macro_rules! ends {
        ($($reader:ident $writer:ident),*) => {$(crate::kahn! {
            #[blocking]
            pub process $reader<T: Send>(read: Read<T>, out v: T) {
                while let Some(item) = read()? { v <- item; }
            }

            #[blocking]
            pub process $writer<T: Send>(write: Write<T>, in u: T) {
                for item in u { write(Some(item))?; }
                write(None)?;
            }
        })*};
    }
    ends!(ReadFrom WriteTo, ReadLines WriteLines);
}
