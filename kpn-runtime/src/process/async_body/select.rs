//! `select` in an `async` body: a future that tries the arms each time that it is polled.

use super::with_frame;
use crate::process::In;
use crate::process::select::{Arm, Choice, SelectAttempt, Selector};
use std::pin::Pin;
use std::task::{Context, Poll};

struct Choosing<'a, const ARMS: usize> {
    selector: &'a mut Selector<ARMS>,
    arms: [Arm; ARMS],
    point: u32,
}

impl<const ARMS: usize> Future for Choosing<'_, ARMS> {
    type Output = Choice;

    #[inline(always)]
    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Choice> {
        let Choosing { selector, arms, point } = self.get_mut();
        let choice = with_frame(
            #[inline(always)]
            |frame| {
                let (inputs, slow) = (&mut *frame.io.ports, frame.io.slow);
                selector
                    .select(arms, SelectAttempt { inputs, slow, cells: frame.cells, point: *point })
            },
        );
        if matches!(choice, Choice::Wait) { Poll::Pending } else { Poll::Ready(choice) }
    }
}

impl<const ARMS: usize> Selector<ARMS> {
    /// Waits until there is a choice.
    #[inline(always)]
    pub fn choose(&mut self, arms: [Arm; ARMS], point: u32) -> impl Future<Output = Choice> + Send {
        Choosing { selector: self, arms, point }
    }
}

impl<T: 'static> In<T> {
    /// Moves out the token for which a `select` has just chosen this input.
    #[inline(always)]
    pub fn take_chosen(self) -> T {
        let token = with_frame(|frame| frame.io.ports[self.0 as usize].input().0.take());
        token.expect("a chosen input has a span")
    }
}
