//! A source or a sink, as its process shares it with the runtime.
//!
//! A source cannot be asked where it is during a `read`, which may last for ever. So its thread
//! leaves a *bookmark* before each one: a recent position, and the number of items given since. A
//! snapshot that finds the source waiting stores the bookmark, and a resumed source seeks to the
//! position and skips that many items.

use super::resumable::{ResumableSink, ResumableSource};
use crate::encoding;
use crate::snapshot::files::refused;
use crate::snapshot::policy::{QUIET_AFTER, READS_PER_POSITION};
use crate::snapshot::process::{External, FileScope, FinishedFile, SavedEnd, SavedVariable};
use crate::sync::lock;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io;
use std::sync::Mutex;
use std::time::Instant;

/// The indices under which snapshots store a position, and the number of items to skip after it.
const POSITION: usize = 0;
const SKIPPED: usize = 1;

pub(crate) type EncodedPosition = Result<Vec<u8>, String>;

pub(crate) fn encode_position<P: Serialize + DeserializeOwned>(
    position: io::Result<P>,
) -> EncodedPosition {
    let position = position.map_err(|it| format!("cannot be saved: {it}"))?;
    encoding::encode_checked(position)
        .map_err(|it| format!("has a position that cannot be saved: {it}"))
}

pub(crate) fn decode_position<P: Serialize + DeserializeOwned>(bytes: &[u8]) -> Result<P, String> {
    encoding::decode(bytes).map_err(|it| format!("a position does not fit its type: {it}"))
}

/// Reads again an item that an earlier run gave.
pub(crate) fn skip_item(source: &mut impl ResumableSource) -> io::Result<()> {
    source.read()?.map(drop).ok_or_else(|| {
        refused(
            "cannot resume: a source now ends before the items that it had given\n\
             help: give it the input that it had, or remove the snapshot to start afresh",
        )
    })
}

fn saved(position: EncodedPosition, skipped: u64) -> SavedEnd {
    let mut variables = vec![SavedVariable { index: POSITION, value: position? }];
    if skipped > 0 {
        let value = encoding::encode_checked(skipped).expect("a number can be saved");
        variables.push(SavedVariable { index: SKIPPED, value });
    }
    Ok(variables)
}

fn decode<P: Serialize + DeserializeOwned>(
    variables: &[SavedVariable],
    index: usize,
) -> Result<Option<P>, String> {
    let found = variables.iter().find(|it| it.index == index);
    found.map(|it| decode_position(&it.value)).transpose()
}

fn position_in<P: Serialize + DeserializeOwned>(variables: &[SavedVariable]) -> Result<P, String> {
    decode(variables, POSITION)?.ok_or_else(|| "a position is missing".to_owned())
}

/// Uses what the cell holds until its process ends.
fn with<S, R>(
    cell: &Mutex<Option<S>>,
    action: impl FnOnce(&mut S) -> io::Result<R>,
) -> io::Result<R> {
    action(lock(cell).as_mut().ok_or(io::ErrorKind::NotConnected)?)
}

pub(super) struct HeldSource<S> {
    /// Locked for the whole of a read.
    drawing: Mutex<Option<Drawing<S>>>,
    /// Never locked for long.
    bookmark: Mutex<Bookmark>,
    argument: u64,
}

struct Drawing<S> {
    source: S,
    /// The items that it has given in this run.
    given: u64,
    /// Those that an earlier run gave after the position to which the source has gone back.
    to_skip: u64,
    /// When the bookmark's position is to be renewed.
    renew_at: Instant,
}

struct Bookmark {
    position: EncodedPosition,
    /// The source's `given` and `to_skip` when it was at that position.
    then: (u64, u64),
    /// During a read: when that began, and the source's `given`.
    waiting: Option<(Instant, u64)>,
}

impl<S: ResumableSource> HeldSource<S> {
    pub(super) fn new(mut source: S) -> Self {
        let argument = source.__files().argument();
        let drawing = Drawing { source, given: 0, to_skip: 0, renew_at: Instant::now() };
        let bookmark = Bookmark { position: Ok(Vec::new()), then: (0, 0), waiting: None };
        HeldSource { drawing: Mutex::new(Some(drawing)), bookmark: bookmark.into(), argument }
    }

    pub(super) fn read(&self) -> io::Result<Option<S::Item>> {
        with(&self.drawing, |drawing| {
            let is_ready = drawing.source.__files().is_ready();
            if is_ready == Some(true) {
                return drawing.next();
            }
            // A source that knows when it is ready gets here seldom, so it can afford to be asked for
            // its exact position each time.
            self.leave_bookmark(drawing, is_ready.is_some());
            let item = drawing.next();
            // This waits for a snapshot that is using the bookmark, so that the item is not sent first.
            lock(&self.bookmark).waiting = None;
            item
        })
    }

    fn leave_bookmark(&self, drawing: &mut Drawing<S>, is_exact: bool) {
        let now = Instant::now();
        let is_due = is_exact || now >= drawing.renew_at;
        let position = is_due.then(|| encode_position(drawing.source.position()));
        let mut bookmark = lock(&self.bookmark);
        if let Some(position) = position {
            (bookmark.position, bookmark.then) = (position, (drawing.given, drawing.to_skip));
            drawing.renew_at = now + now.elapsed() * READS_PER_POSITION;
        }
        bookmark.waiting = Some((now, drawing.given));
    }
}

impl<S: ResumableSource> Drawing<S> {
    fn next(&mut self) -> io::Result<Option<S::Item>> {
        while self.to_skip > 0 {
            skip_item(&mut self.source)?;
            self.to_skip -= 1;
        }
        self.given += 1;
        self.source.read()
    }
}

impl<S: ResumableSource> External for HeldSource<S> {
    fn is_sink(&self) -> bool {
        false
    }

    fn argument(&self) -> u64 {
        self.argument
    }

    fn enter(&self, scope: FileScope) {
        if let Some(drawing) = &mut *lock(&self.drawing) {
            drawing.source.__files().enter(&scope);
        }
    }

    fn save(&self) -> SavedEnd {
        let mut to_skip = 0;
        let position = with(&self.drawing, |drawing| {
            to_skip = drawing.to_skip;
            drawing.source.position()
        });
        saved(encode_position(position), to_skip)
    }

    fn save_if_waiting(&self, record: &mut dyn FnMut(u64, SavedEnd)) {
        let bookmark = lock(&self.bookmark);
        if let Some((since, given)) = bookmark.waiting
            && since.elapsed() >= QUIET_AFTER
        {
            let (given_then, to_skip_then) = bookmark.then;
            let skipped = to_skip_then.saturating_add(given - given_then);
            record(given, saved(bookmark.position.clone(), skipped));
        }
    }

    fn load(&self, variables: &[SavedVariable]) -> Result<(), String> {
        let (position, skipped) = (position_in(variables)?, decode(variables, SKIPPED)?);
        let sought = with(&self.drawing, |drawing| {
            drawing.to_skip = skipped.unwrap_or(0);
            drawing.source.seek(position)
        });
        sought.map_err(|it| it.to_string())
    }

    fn close(&self) -> Vec<FinishedFile> {
        let drawing = lock(&self.drawing).take();
        drawing.map_or_else(Vec::new, |mut it| it.source.__files().finished())
    }
}

pub(super) struct HeldSink<S> {
    sink: Mutex<Option<S>>,
    argument: u64,
}

impl<S: ResumableSink> HeldSink<S> {
    pub(super) fn new(mut sink: S) -> Self {
        HeldSink { argument: sink.__files().argument(), sink: Mutex::new(Some(sink)) }
    }

    pub(super) fn with(&self, action: impl FnOnce(&mut S) -> io::Result<()>) -> io::Result<()> {
        with(&self.sink, action)
    }
}

impl<S: ResumableSink> External for HeldSink<S> {
    fn is_sink(&self) -> bool {
        true
    }

    fn argument(&self) -> u64 {
        self.argument
    }

    fn enter(&self, scope: FileScope) {
        if let Some(sink) = &mut *lock(&self.sink) {
            sink.__files().enter(&scope);
        }
    }

    fn save(&self) -> SavedEnd {
        saved(encode_position(with(&self.sink, S::position)), 0)
    }

    /// A sink that is stuck in a write cannot sync its output, so the snapshot has to wait for it.
    fn save_if_waiting(&self, _: &mut dyn FnMut(u64, SavedEnd)) {}

    fn load(&self, variables: &[SavedVariable]) -> Result<(), String> {
        let position = position_in(variables)?;
        self.with(|sink| sink.seek(position)).map_err(|it| it.to_string())
    }

    fn close(&self) -> Vec<FinishedFile> {
        let sink = lock(&self.sink).take();
        sink.map_or_else(Vec::new, |mut it| it.__files().finished())
    }
}
