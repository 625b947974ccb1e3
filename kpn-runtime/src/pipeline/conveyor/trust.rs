//! Whether a stage is expected to block. The roster chooses its threads by that.
//!
//! An iterator is quickest on the workers, which go on with the items that they have drawn. But a
//! worker that waits in it is lost to everything else, so it starts on a thread of its own, and goes
//! back there whenever it is found blocked.
//!
//! A closure that computes gains nothing from more workers than there are cores. One that is found
//! blocked does, and gets them all.

use crate::pipeline::policy::TIMES_TO_TRUST;

#[derive(Default)]
pub(crate) struct StageTrust {
    /// Its turns since one was last found blocked.
    prompt_turns: u32,
    /// The looks that must find it computing before it no longer counts as one that waits.
    doubtful_looks: u32,
}

impl StageTrust {
    /// For an iterator: whether it has not kept a thread waiting lately.
    pub(crate) fn is_prompt(&self) -> bool {
        self.prompt_turns >= TIMES_TO_TRUST
    }

    /// For a closure: whether it has been found blocked lately.
    pub(crate) fn often_waits(&self) -> bool {
        self.doubtful_looks > 0
    }

    pub(super) fn note_turn(&mut self) {
        self.prompt_turns = self.prompt_turns.saturating_add(1);
    }

    /// Says what a look at a thread in this stage has found.
    pub(crate) fn note_look(&mut self, is_blocked: bool) {
        self.doubtful_looks = self.doubtful_looks.saturating_sub(1);
        if is_blocked {
            self.take_from_workers();
            self.doubtful_looks = TIMES_TO_TRUST;
        }
    }

    /// Sends an iterator back to a thread of its own.
    pub(super) fn take_from_workers(&mut self) {
        self.prompt_turns = 0;
    }
}
