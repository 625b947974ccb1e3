//! The cluster's tuning: time-outs, how much is in flight, and how often machines are surveyed.

use std::time::Duration;

// Connecting.

/// Machines are often started by hand, one after another.
pub(super) const CONNECT_TIMEOUT: Duration = Duration::from_secs(60);
/// A machine that is running answers a call within this time, since that takes only two round
/// trips.
pub(super) const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(5);
/// Beyond this many handshakes at once, the oldest is dropped, so that connections which say
/// nothing cannot use up the program's threads or files.
pub(super) const MOST_HANDSHAKES: usize = 128;
/// Every two machines have a connection, with three threads at each end.
pub(super) const MOST_MACHINES: usize = 1024;
/// Whoever has recorded a handshake can try guesses at the secret, as fast as they can compute.
pub(super) const LEAST_SECRET_BYTES: usize = 16;

/// The pause between two looks for a machine that has been awaited for so long.
pub(super) fn connect_pause(waited: Duration) -> Duration {
    (waited / 8).clamp(Duration::from_millis(1), Duration::from_millis(100))
}

// Silence.

/// Long enough for a machine that is short of memory, or a link that has lost a few packets.
pub(super) const SILENCE_TIMEOUT: Duration = Duration::from_secs(10);
/// The heartbeats in one silence time-out, so that several can be late.
pub(super) const HEARTBEATS: u32 = 10;

/// A time-out must not be zero, which to a socket means none.
pub(super) fn usable_timeout(timeout: Duration) -> Duration {
    timeout.max(Duration::from_millis(10))
}

// The bridge.

/// After a token has passed, the bridge looks for the next for this long before it parks. That is
/// about two round trips on a quick link, and saves both ends of a hop a wake-up.
pub(super) const SPIN: Duration = Duration::from_micros(200);

/// How long the bridge goes without spinning, after a yield of this length was followed by a batch
/// of so many tokens.
///
/// Where other threads keep every core busy, a yield costs a whole time slice. A stream gains by
/// that, since its batch grows meanwhile. But a token or two were only kept waiting, and a parked
/// thread would have been woken sooner.
pub(super) fn pause_after_yield(length: Duration, tokens: usize) -> Duration {
    let was_in_vain = length > Duration::from_millis(1) && tokens <= 2;
    if was_in_vain { 20 * length.min(Duration::from_millis(50)) } else { Duration::ZERO }
}

/// A thread that serialises tokens has the workers' stack, and at least room for nested values.
pub(super) fn stack_size(workers: usize) -> usize {
    workers.clamp(2 << 20, usize::MAX / 2)
}

// Flow control.

/// A crossing starts with credit for this many tokens, so that a slow reader has little waiting for
/// it.
pub(super) const FIRST_CREDIT: u64 = 64;
/// Credit is asked back in this many parts, so that some is on its way before the rest has run out.
pub(super) const CREDIT_PARTS: u64 = 4;
/// A batch is sized to this many bytes, and a socket is read and written about as much at a time.
/// That is enough to pay for the system calls and for waking the threads on the way, and stays in
/// the cache.
pub(super) const BATCH_BYTES: usize = 256 << 10;
/// A message is encrypted in records of this size, which is TLS's. Each must arrive within the
/// silence time-out, so larger ones would ask more of a slow link. It is part of the protocol.
pub(super) const RECORD_BYTES: usize = 16 << 10;

/// The bytes that one channel may have in flight. 4 MiB fill a link of 10 Gbit/s with a round trip
/// of 3 ms. All of a machine's crossings together stay well within its memory limit.
pub(super) fn credit_bytes(memory_limit: usize, channels: usize) -> u64 {
    (memory_limit / 16 / channels.max(1)).clamp(1, 4 << 20) as u64
}

/// The tokens of the next batch, given the last one's limit, length and size. It at most doubles,
/// since later tokens may be larger.
pub(super) fn batch_limit(limit: usize, tokens: usize, bytes: u64) -> usize {
    let fitting = (BATCH_BYTES as u64).saturating_mul(tokens as u64) / bytes.max(1);
    (fitting as usize).clamp(1, limit.max(2 * tokens))
}

// Surveys.

/// The pause before the next survey. It grows with the time since one last found something to do,
/// so a cycle is resolved in a time that is in proportion to the wait for it. Surveys that find
/// nothing take at most 1% of the time.
pub(super) fn survey_pause(since_action: Duration, cost: Duration) -> Duration {
    let longest = Duration::from_millis(250).max(100 * cost);
    (since_action / 4).clamp(Duration::from_micros(500), longest)
}
