//! Loom models of a block's pins: no token is dropped while another thread may still read it.
//!
//! They work on the block alone. In a whole channel, the fences of other protocols order these
//! accesses too, and would hide a weak one.

use crate::channel::Kind;
use crate::channel::block::{Block, Pin};
use crate::memory::PoolArc;
use crate::replay::hooks::PackedDigest;
use crate::sync::Release;
use crate::sync::model::{Thread, Tracked, explore, spawn};

fn block_of_one_token() -> PoolArc<Block> {
    let block = Block::new(Kind::of::<Tracked>(), 0, 1, PackedDigest::default(), None);
    // SAFETY: the block is new, so its first slot is free.
    unsafe { block.contiguous_run(0).0.cast::<Tracked>().write(Tracked::new(7)) };
    block.filled.store(1, Release);
    PoolArc::new(block)
}

/// Reads the token, if a pin still gives the right to.
fn late_reader(block: &PoolArc<Block>) -> Thread<()> {
    let block = block.clone();
    spawn(move || {
        if let Some(pin) = Pin::new(block, false).filter(|pin| pin.first() == 0) {
            // SAFETY: the position is between the pin's first and `filled`.
            let token = unsafe { &*pin.block.contiguous_run(0).0.cast::<Tracked>() };
            assert_eq!(token.get(), 7);
        }
    })
}

#[test]
fn a_retired_block_is_swept_only_after_its_readers() {
    explore(3, || {
        let block = block_of_one_token();
        let reader = late_reader(&block);
        block.retire();
        reader.join();
    });
}

#[test]
fn a_pin_sweeps_only_after_earlier_readers_and_warns_later_ones() {
    explore(3, || {
        let block = block_of_one_token();
        let mut pin = Pin::new(block.clone(), false).unwrap();
        let reader = late_reader(&block);
        // SAFETY: this pin's holder reads nothing.
        unsafe { pin.sweep_until(1) };
        reader.join();
    });
}
