//! What the slow paths remember about each port, besides its cursor.

/// What a slice keeps for each port.
#[derive(Default)]
pub(crate) struct PortState {
    /// Its place among the process's ports.
    pub(super) index: u32,
    /// Whether this slice has opened a span on it, so that it must be closed at the slice's end.
    pub(super) touched: bool,
    pub(super) bound: Bound,
    /// `HAS_LOG`, `HAS_RUN` and `HAS_SLACK`, which share a byte so that a port is no larger.
    marks: u8,
    /// Counts the `v <- ..items` that had no item.
    pub(super) empty_bursts: u8,
}

/// The reader has left blocks behind since the last checkpoint.
const HAS_LOG: u8 = 1;
/// The port has moved a run of tokens, and the statistics know it.
const HAS_RUN: u8 = 2;
/// The channel has so much room that the reader need not report each token.
const HAS_SLACK: u8 = 4;

/// What set the end of a port's span.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Bound {
    /// The channel's tokens, its room or its block; or nothing that is known. Such a span is no
    /// reason to widen the stride.
    #[default]
    Channel,
    /// The stride, so the span could have been wider.
    Stride,
    /// In a fast slice, the channel had a single token. The next receive suspends without a look at
    /// the channel, since a wait begins with one anyway.
    OnlyToken,
    /// That receive has suspended.
    Reached,
}

impl Bound {
    #[inline(always)]
    pub(super) fn stride_if(at_stride: bool) -> Self {
        if at_stride { Bound::Stride } else { Bound::Channel }
    }
}

impl PortState {
    pub(super) fn new(index: u32) -> Self {
        PortState { index, ..PortState::default() }
    }

    /// Records that the reader has left a block behind.
    pub(super) fn note_log(&mut self) {
        self.marks |= HAS_LOG;
    }

    /// Whether the reader has left blocks behind since the last call.
    pub(crate) fn take_log(&mut self) -> bool {
        let has_log = self.marks & HAS_LOG != 0;
        self.marks &= !HAS_LOG;
        has_log
    }

    #[inline(always)]
    pub(super) fn has_slack(&self) -> bool {
        self.marks & HAS_SLACK != 0
    }

    pub(super) fn set_slack(&mut self, has_slack: bool) {
        self.marks = if has_slack { self.marks | HAS_SLACK } else { self.marks & !HAS_SLACK };
    }

    /// Records a run, and returns whether it is the port's first.
    #[inline(always)]
    pub(super) fn note_run(&mut self) -> bool {
        let is_first = self.marks & HAS_RUN == 0;
        self.marks |= HAS_RUN;
        is_first
    }

    /// A span has run out. Returns whether a fast slice has taken its one token, and so suspends
    /// without looking at the channel again.
    #[inline(always)]
    pub(super) fn reach_bound(&mut self) -> bool {
        let was_only = self.bound == Bound::OnlyToken;
        if was_only {
            self.bound = Bound::Reached;
        }
        was_only
    }

    #[inline(always)]
    pub(super) fn at_stride(&self) -> bool {
        self.bound == Bound::Stride
    }
}
