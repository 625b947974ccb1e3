//! A *digest* is a hash of some consecutive tokens of a stream, by which a replay is checked
//! against the run before it.
//!
//! The writer keeps the digest of its latest tokens where a successor can read it. The successor
//! hashes its own tokens at the same positions. If the two differ, the process is not pure.
//!
//! Published tokens may have been moved out, and hashing each as it is sent would slow the inline
//! send. So a writer hashes only those that take its slow path anyway: the first and the last of
//! each span. For a slow process, and under chaos, that is every token.

use super::comparison::Comparison;
use super::policy::HASHED_BYTES;
use crate::channel::policy::WIDEST_SPAN;
use std::any::Any;

/// The width of a packed digest's end, and of its length. The end needs only enough bits to be told
/// from the other positions within a span or two.
const POSITION_BITS: u32 = WIDEST_SPAN.ilog2() + 2;
const POSITION_MASK: u64 = (1 << POSITION_BITS) - 1;
const HASH_BITS: u32 = u64::BITS - 2 * POSITION_BITS;

/// The hash of the tokens from position `start` up to `end`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Digest {
    pub(crate) start: u64,
    pub(crate) end: u64,
    hash: u64,
}

impl Digest {
    fn empty(position: u64) -> Self {
        Digest { start: position, end: position, hash: 0 }
    }

    fn push(&mut self, token_hash: u64) {
        let mixed = (self.hash ^ token_hash).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        self.end += 1;
        self.hash = mixed >> (u64::BITS - HASH_BITS);
    }
}

/// A [`Digest`] in one word, so that a writer that stalls anywhere leaves a whole one. From the
/// high bits down, the word has the hash, the length, and the low bits of the end.
///
/// The end's other bits come from the stream's length, so the stream must not have gone far past
/// it. It has not, because each span's first token renews or clears the digest.
#[derive(Clone, Copy, Default)]
pub(crate) struct PackedDigest(pub(crate) u64);

impl PackedDigest {
    /// `None` if the digest is empty. `written` is the number of tokens in the stream. The next may
    /// have been hashed already.
    pub(crate) fn unpack(self, written: u64) -> Option<Digest> {
        let hash = self.0 >> (2 * POSITION_BITS);
        let length = (self.0 >> POSITION_BITS) & POSITION_MASK;
        let low_bits_of_end = self.0 & POSITION_MASK;
        // The end is the last position, up to `latest_end`, that has those low bits.
        let latest_end = written + 1;
        let distance = latest_end.wrapping_sub(low_bits_of_end) & POSITION_MASK;
        let end = latest_end.checked_sub(distance)?;
        let start = end.checked_sub(length)?;
        (length > 0).then_some(Digest { start, end, hash })
    }

    /// The digest that a writer keeps once it has sent `token` at `position`. It is empty if the
    /// token is not hashed. `unhashed` counts the writer's calls that are still to hash nothing.
    #[inline]
    pub(crate) fn after_token(
        self,
        position: u64,
        token: &dyn Any,
        comparison: &Comparison,
        unhashed: &mut u32,
    ) -> Self {
        if *unhashed > 0 {
            *unhashed -= 1;
            return PackedDigest::default();
        }
        let Some(hash) = comparison.hash(token) else {
            // The type's `Hash` panics, so there is no use in trying again.
            *unhashed = u32::MAX;
            return PackedDigest::default();
        };
        // A large token is paid for by leaving out the next few.
        *unhashed = u32::try_from(hash.bytes / HASHED_BYTES).unwrap_or(u32::MAX);
        self.with(position, hash.value)
    }

    /// Adds the token at `position`, or starts anew with it if it does not follow the last.
    pub(crate) fn with(self, position: u64, token_hash: u64) -> Self {
        let goes_on = |it: &Digest| it.end == position && it.end - it.start < POSITION_MASK;
        let mut digest = self.unpack(position).filter(goes_on).unwrap_or(Digest::empty(position));
        digest.push(token_hash);
        let Digest { start, end, hash } = digest;
        let length = end - start;
        let low_bits_of_end = end & POSITION_MASK;
        PackedDigest((hash << (2 * POSITION_BITS)) | (length << POSITION_BITS) | low_bits_of_end)
    }
}

/// What the runs so far have put into a stream, and how far a replay is known to match it.
#[derive(Clone, Copy)]
pub(crate) struct Seam {
    /// The number of tokens in the stream.
    pub(crate) position: u64,
    /// The earlier run's digest, and the replay's so far.
    digests: Option<(Digest, Digest)>,
}

impl Seam {
    /// A seam at `position`, for a replay that starts at `start`. The earlier run's digest is kept
    /// only if the replay will make all of its tokens again.
    pub(crate) fn new(position: u64, digest: Option<Digest>, start: u64) -> Self {
        let digest = digest.filter(|it| start <= it.start && it.end <= position + 1);
        Seam { position, digests: digest.map(|it| (it, Digest::empty(it.start))) }
    }

    /// How far the earlier run is known to have got. It may have hashed a token and not sent it.
    pub(crate) fn end(&self) -> u64 {
        self.digests.map_or(0, |(earlier, _)| earlier.end).max(self.position)
    }

    /// Takes note of the replay's token at `position`.
    pub(crate) fn check(&mut self, position: u64, token: &dyn Any, comparison: &Comparison) {
        if let Some((earlier, own)) = &mut self.digests
            && (earlier.start..earlier.end).contains(&position)
        {
            match comparison.hash(token) {
                Some(hash) => own.push(hash.value),
                None => self.digests = None,
            }
        }
    }

    /// Whether the replay has covered the earlier run's digest, and got another hash.
    pub(crate) fn has_diverged(&self) -> bool {
        self.digests.is_some_and(|(earlier, own)| own.end == earlier.end && own != earlier)
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_digest_is_unpacked_anywhere_in_the_span_that_it_began() {
        for start in [0, 5, POSITION_MASK - 1, 7 << 40] {
            let packed = (start..start + 3).fold(PackedDigest::default(), |it, at| it.with(at, at));
            let mut expected = Digest::empty(start);
            (start..start + 3).for_each(|at| expected.push(at));
            for written in [start + 2, start + 3, start + 2 + WIDEST_SPAN] {
                assert!(packed.unpack(written) == Some(expected), "{start} {written}");
            }
        }
    }

    #[test]
    fn a_gap_starts_a_new_digest() {
        let digest = PackedDigest::default().with(3, 1).with(9, 2).unpack(10).unwrap();
        assert_eq!((digest.start, digest.end), (9, 10));
    }
}
