//! Loom models of publishing tokens, pushing and popping blocks, takeovers, and the end of a
//! stream.

mod pins;

use super::block::Block;
use super::{
    Channel, Ending, Kind, Opened, Owner, ProcessId, ReadMode, Reader, Side, Writer, WriterContext,
};
use crate::memory::{Budget, PoolArc};
use crate::replay::hooks::PackedDigest;
use crate::scheduler::{InstanceCell, Phase, Ticket};
use crate::sync::Release;
use crate::sync::model::{Tracked, explore, spawn};
use crate::{Error, ErrorKind};
use std::sync::Arc;

/// Blocks hold as many tokens as the capacity, up to four.
fn channel(capacity: u64) -> PoolArc<Channel> {
    let channel = Channel::new(Kind::of::<Tracked>(), capacity, None);
    channel.allow_cloning::<Tracked>();
    channel
}

/// One instance's claim on the process that writes.
#[derive(Clone)]
struct TestClaim(Arc<InstanceCell<u64>>, Ticket);

impl WriterContext for TestClaim {
    fn is_current(&self) -> bool {
        self.0.is_held_by(self.1)
    }

    fn budget(&self) -> Option<&PoolArc<Budget>> {
        None
    }

    fn wants_tiny_blocks(&self) -> bool {
        false
    }
}

impl TestClaim {
    fn first() -> TestClaim {
        let (cell, ticket) = (InstanceCell::default(), Ticket::new(0, 0));
        cell.prepare(1);
        assert!(cell.start(1, Phase::Ready) && cell.claim(ticket).is_some());
        TestClaim(Arc::new(cell), ticket)
    }

    fn take_over(&self, serial: u64) -> TestClaim {
        let ticket = Ticket::new(serial, 0);
        assert!(self.0.release(self.1, None).is_ok() && self.0.claim(ticket).is_some());
        TestClaim(self.0.clone(), ticket)
    }

    /// Each token is its own position.
    fn send(&self, writer: &mut Writer, count: u32) {
        for _ in 0..count {
            if !writer.has_span() {
                writer.open(u64::MAX, self);
            }
            let token = Tracked::new(writer.position() as u32);
            writer.inspect(&token);
            writer.push(token);
        }
    }

    /// A successor's writer, which has sealed the stream.
    fn continue_from(&self, channel: &PoolArc<Channel>, position: u64) -> Writer {
        let mut writer = Writer::new(channel.clone(), position, true);
        writer.take_over(|| self.is_current());
        writer
    }
}

struct TestInput(Reader, ReadMode);

impl TestInput {
    fn new(channel: &PoolArc<Channel>, position: u64, access: ReadMode) -> Self {
        TestInput(Reader::new(channel.clone(), position, access), access)
    }

    /// Reads and checks all that there is, and returns why it stopped and where.
    fn drain(&mut self) -> (Opened, u64) {
        loop {
            let (opened, position) = (self.0.open(u64::MAX), self.0.position());
            if opened != Opened::Span {
                return (opened, position);
            }
            for position in position..position + self.0.span() {
                let token = match self.1 {
                    ReadMode::Move => self.0.take::<Tracked>().unwrap(),
                    _ => self.0.read_span::<Tracked>().next(),
                };
                assert_eq!(u64::from(token.get()), position);
            }
        }
    }

    /// Beside a writer: the end is met only after all `length` tokens.
    #[track_caller]
    fn drain_some_of(&mut self, length: u64) {
        let stop = self.drain();
        assert!(stop.0 == Opened::Empty || stop == (Opened::Finished, length), "{stop:?}");
    }
}

fn stream(capacity: u64, access: ReadMode) {
    let channel = channel(capacity);
    let mut writer = Writer::new(channel.clone(), 0, true);
    let sender = spawn(move || {
        TestClaim::first().send(&mut writer, 3);
        writer.channel().finish(&Ending::Ended);
    });
    let mut input = TestInput::new(&channel, 0, access);
    input.drain_some_of(3);
    channel.trim(input.0.position());
    sender.join();
    assert_eq!(input.drain(), (Opened::Finished, 3));
}

#[test]
fn tokens_are_published_in_order_and_before_the_end() {
    explore(3, || stream(4, ReadMode::Move));
}

/// Once a span is open and has slots to spare, `send` writes one more token on a quicker path.
fn stream_with(send: fn(&mut Writer, Tracked)) {
    let channel = channel(4);
    let mut writer = Writer::new(channel.clone(), 0, true);
    while writer.spare() == 0 {
        TestClaim::first().send(&mut writer, 1);
    }
    let last = writer.position();
    let sender = spawn(move || send(&mut writer, Tracked::new(last as u32)));
    let mut input = TestInput::new(&channel, 0, ReadMode::Move);
    assert_eq!(input.drain().0, Opened::Empty);
    sender.join();
    assert_eq!(input.drain(), (Opened::Empty, last + 1));
}

#[test]
fn a_token_sent_inside_a_span_is_published_whole() {
    explore(2, || stream_with(|writer, token| assert!(writer.push_within(token).is_ok())));
}

#[test]
fn a_run_is_published_whole() {
    explore(2, || stream_with(|writer, token| writer.run(1).push(token)));
}

#[test]
fn blocks_are_pushed_and_popped_at_once() {
    explore(2, || stream(1, ReadMode::Clone));
}

#[test]
fn a_log_is_trimmed_while_blocks_are_pushed() {
    explore(2, || stream(2, ReadMode::Replay));
}

#[test]
fn a_slot_is_written_again_only_after_it_was_read() {
    explore(3, || {
        let (channel, slot) = (channel(1), Arc::new(Tracked::new(0)));
        let (mut writer, claim, same_slot) =
            (Writer::new(channel.clone(), 0, true), TestClaim::first(), slot.clone());
        claim.send(&mut writer, 1);
        let sender = spawn(move || {
            if !writer.needs_block() {
                same_slot.set(1);
                claim.send(&mut writer, 1);
            }
        });
        let mut input = TestInput::new(&channel, 0, ReadMode::Move);
        assert_eq!(input.0.open(1), Opened::Span);
        assert_eq!(input.0.take::<Tracked>().unwrap().get(), slot.get());
        assert_eq!(input.drain().0, Opened::Empty);
        sender.join();
    });
}

#[test]
fn a_failed_stream_is_never_seen_as_ended() {
    explore(3, || {
        let channel = channel(1);
        let own = channel.clone();
        let failer =
            spawn(move || own.finish(&Ending::Failed(Error::new(ErrorKind::Cancelled, ""))));
        if TestInput::new(&channel, 0, ReadMode::Move).drain().0 == Opened::Finished {
            assert!(channel.failure().is_some());
        }
        failer.join();
    });
}

#[test]
fn tokens_for_a_reader_that_is_leaving_are_dropped_once() {
    explore(3, || {
        let channel = channel(2);
        let mut writer = Writer::new(channel.clone(), 0, true);
        let sender = spawn(move || TestClaim::first().send(&mut writer, 3));
        channel.abandon();
        sender.join();
    });
}

#[test]
fn a_writer_sweeps_no_token_that_its_reader_took_before_leaving() {
    explore(3, || {
        let channel = channel(2);
        let mut writer = Writer::new(channel.clone(), 0, true);
        TestClaim::first().send(&mut writer, 1);
        let sender = spawn(move || drop(writer));
        assert_eq!(TestInput::new(&channel, 0, ReadMode::Move).drain(), (Opened::Empty, 1));
        channel.abandon();
        sender.join();
    });
}

/// A thread that sees what `tell` did sees all that came before it.
fn assert_orders(tell: fn(&PoolArc<Channel>), has_heard: fn(&Channel) -> bool) {
    let (channel, news) = (channel(1), Arc::new(Tracked::new(0)));
    let (own, told) = (channel.clone(), news.clone());
    let teller = spawn(move || {
        told.set(1);
        tell(&own);
    });
    assert!(!has_heard(&channel) || news.get() == 1);
    teller.join();
}

/// The monitor relies on this: a process that is seen to wait has sent all that it will.
#[test]
fn a_wait_is_announced_after_all_that_its_owner_did() {
    explore(2, || {
        assert_orders(
            |channel| Reader::new(channel.clone(), 0, ReadMode::Move).announce_wait(),
            |channel| channel.endpoint(Side::Reading).wake_at() != 0,
        );
    });
}

#[test]
fn a_writer_that_has_lost_its_reader_sees_why() {
    explore(2, || assert_orders(|channel| channel.abandon(), Channel::is_unread));
}

#[test]
fn a_reader_that_sees_a_failure_sees_what_came_before_it() {
    fn fail(channel: &PoolArc<Channel>) {
        channel.finish(&Ending::Failed(Error::new(ErrorKind::Cancelled, "")));
    }
    explore(2, || assert_orders(fail, |channel| channel.failure().is_some()));
}

#[test]
fn a_process_is_set_up_before_a_channel_names_it() {
    const PARENT: ProcessId = ProcessId { slot: 0, generation: 1 };
    const CHILD: ProcessId = ProcessId { slot: 1, generation: 1 };
    fn bind(channel: &PoolArc<Channel>) {
        channel.endpoint(Side::Reading).bind(Owner::Process(PARENT));
    }
    explore(2, || {
        assert_orders(bind, |channel| channel.endpoint(Side::Reading).owner() != Owner::Unknown);
    });
    explore(2, || {
        let (channel, child) = (channel(1), Arc::new(Tracked::new(0)));
        bind(&channel);
        let (own, started_at) = (channel.clone(), child.clone());
        let parent = spawn(move || {
            started_at.set(1);
            own.endpoint(Side::Reading).hand_over(PARENT, CHILD);
        });
        assert!(
            channel.endpoint(Side::Reading).owner() != Owner::Process(CHILD) || child.get() == 1
        );
        parent.join();
    });
}

/// The stream is whole once the successor is done, however far the late writer has got.
#[test]
fn a_late_writer_and_its_successor_make_one_stream() {
    explore(2, || {
        let (channel, claim) = (channel(2), TestClaim::first());
        let mut late = Writer::new(channel.clone(), 0, true);
        claim.send(&mut late, 1);
        let old = claim.clone();
        let late = spawn(move || old.send(&mut late, 2));
        let successor = claim.take_over(1);
        successor.send(&mut successor.continue_from(&channel, 0), 3);
        channel.finish(&Ending::Ended);
        assert_eq!(TestInput::new(&channel, 0, ReadMode::Move).drain(), (Opened::Finished, 3));
        late.join();
    });
}

/// Whatever the reader has seen of the late writer's tokens is before the seam, and it sees none
/// after.
#[test]
fn a_reader_and_a_successor_agree_on_the_seam() {
    explore(2, || {
        let (channel, first) = (channel(2), TestClaim::first());
        let mut late = Writer::new(channel.clone(), 0, true);
        first.send(&mut late, 1);
        let old = first.clone();
        let late = spawn(move || old.send(&mut late, 2));
        let mut input = TestInput::new(&channel, 0, ReadMode::Replay);
        let reader = spawn(move || (input.drain().1, input));
        let _writer = first.take_over(1).continue_from(&channel, 0);
        let seam = channel.published().unwrap();
        let (seen, mut input) = reader.join();
        late.join();
        assert!(seen <= seam);
        assert_eq!(input.drain(), (Opened::Empty, seam));
    });
}

/// A packed digest has only the low bits of its end, and takes the others from `filled`. Against a
/// stale `filled`, it would seem to cover tokens from far back in the stream.
#[test]
fn a_successor_finds_a_digest_at_its_true_place() {
    const START: u64 = 1 << 20;
    explore(3, || {
        let empty = PackedDigest::default();
        let block = PoolArc::new(Block::new(Kind::of::<u8>(), START, 4, empty, None));
        let own = block.clone();
        let late = spawn(move || {
            let mut digest = empty;
            for position in START..START + 2 {
                digest = digest.with(position, 7);
                own.set_digest(digest);
                own.filled.store(position + 1, Release);
            }
        });
        assert!(block.digest().is_none_or(|digest| digest.start == START));
        late.join();
    });
}

/// The second instance is taken over at any step of its own takeover, and must then neither seal
/// the third's block nor add to the stream.
#[test]
fn a_late_successor_leaves_the_stream_to_the_next() {
    explore(2, || {
        let (channel, first) = (channel(4), TestClaim::first());
        first.send(&mut Writer::new(channel.clone(), 0, true), 1);
        let second = first.take_over(1);
        let (own, claim) = (channel.clone(), second.clone());
        let late = spawn(move || claim.send(&mut claim.continue_from(&own, 0), 2));
        let third = second.take_over(2);
        let mut writer = third.continue_from(&channel, 0);
        third.send(&mut writer, 3);
        late.join();
        third.send(&mut writer, 1);
        assert_eq!(TestInput::new(&channel, 0, ReadMode::Move).drain(), (Opened::Empty, 4));
    });
}

/// The reader that has taken a checkpoint drops its log, while another instance comes to the block.
#[test]
fn a_log_is_dropped_only_where_no_other_reader_can_be() {
    for (start, access) in [(0, ReadMode::Replay), (2, ReadMode::Replay), (2, ReadMode::Move)] {
        START.set((start, access));
        explore(2, || {
            let (channel, (start, access)) = (channel(4), START.get());
            TestClaim::first().send(&mut Writer::new(channel.clone(), 0, true), 3);
            let mut input = TestInput::new(&channel, 2, ReadMode::Replay);
            input.0.pin();
            let mut other = TestInput::new(&channel, start, access);
            let other = spawn(move || other.drain());
            input.0.drop_log();
            drop(input);
            let stop = other.join();
            assert!(stop == (Opened::Empty, 3) || stop == (Opened::Lost, 0), "{stop:?}");
        });
    }
}

thread_local! {
    static START: std::cell::Cell<(u64, ReadMode)> = const { std::cell::Cell::new((0, ReadMode::Move)) };
}

/// The late reader gets right tokens or none, and the successor gets them all.
fn late_reader_beside(access: ReadMode) {
    let channel = channel(2);
    TestClaim::first().send(&mut Writer::new(channel.clone(), 0, true), 3);
    let mut late = TestInput::new(&channel, 0, ReadMode::Replay);
    let late = spawn(move || _ = late.drain());
    let mut input = TestInput::new(&channel, 1, access);
    assert_eq!(input.drain(), (Opened::Empty, 3));
    channel.trim(3);
    drop(input);
    channel.abandon();
    late.join();
}

#[test]
fn a_log_is_freed_under_a_late_reader() {
    explore(1, || late_reader_beside(ReadMode::Replay));
}

#[test]
fn a_child_moves_tokens_out_beside_its_late_parent() {
    explore(2, || late_reader_beside(ReadMode::Move));
}
