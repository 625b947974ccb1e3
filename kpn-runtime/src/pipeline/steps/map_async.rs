//! `map_async`, whose turns poll the futures that have been woken, and then give up their thread.
//!
//! The futures belong to the stage, so they are dropped with the pipeline's closures, before it lets
//! go of what they borrow. Their wakers hold only a number and an [`Alarm`].

use crate::Error;
use crate::error::Failing;
use crate::memory::AtomicStack;
use crate::pipeline::alarm::Alarm;
use crate::pipeline::batch::BatchKey;
use crate::pipeline::methods::Pipeline;
use crate::pipeline::stage::{Blocking, Interrupt, Operator, StageKind, Turn, TurnEnd, enter};
use crate::pipeline::step::{Fault, StepName, as_many, step};
use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};

impl<'a, T: Send + 'a> Pipeline<'a, T> {
    /// Runs up to `n` of the futures `f(x)` at once, and passes on their results in order. 0 acts
    /// as 1.
    ///
    /// It needs no executor, and holds no thread while they wait. The futures may borrow, and those
    /// that are left when the pipeline ends or fails are dropped.
    ///
    /// ```
    /// let prices = [3, 5];
    /// let look_up = async |item: usize| prices[item];
    /// let bill: Vec<_> = kpn_runtime::Pipeline::new([1, 0, 1]).map_async(32, look_up).collect()?;
    /// assert_eq!(bill, [5, 3, 5]);
    /// # Ok::<(), kpn_runtime::Error>(())
    /// ```
    ///
    /// They are polled on the pipeline's threads, where tokio's timers and sockets cannot be made.
    /// For work that needs those, have `f` return `handle.spawn(..)`.
    #[track_caller]
    pub fn map_async<F>(
        self,
        n: usize,
        f: impl FnMut(T) -> F + Send + 'a,
    ) -> Pipeline<'a, F::Output>
    where
        F: Future<Output: Send + 'a> + Send + 'a,
    {
        let name = step!("map_async");
        self.then(as_many, move |plan, input| {
            let (output, alarm) = (BatchKey::new(), Arc::<Alarm>::default());
            let futures = OrderedFutures {
                name,
                most: n.clamp(1, plan.in_flight.unwrap_or(usize::MAX)),
                started: VecDeque::new(),
                given: 0,
                to_poll: Vec::new(),
                wakes: Arc::new(FutureWakes {
                    woken: AtomicStack::default(),
                    alarm: alarm.clone(),
                }),
            };
            let operator = AsyncStep { input, output, state: Mutex::new((f, futures)) };
            let stage = plan.add(name, StageKind::Expanding(Blocking::Aside), output, operator);
            (stage.sees_end, stage.alarm) = (true, Some(alarm));
            output
        })
    }
}

struct AsyncStep<T, M, F: Future> {
    input: BatchKey<T>,
    output: BatchKey<F::Output>,
    state: Mutex<(M, OrderedFutures<F>)>,
}

impl<'env, T: Send, M, F> Operator<'env> for AsyncStep<T, M, F>
where
    M: FnMut(T) -> F + Send,
    F: Future<Output: Send> + Send,
{
    fn run(&self, turn: &mut Turn<'env>, interrupt: Interrupt<'_>) -> Result<TurnEnd, Fault> {
        let (make, futures) = &mut *enter(&self.state);
        let mut input = self.input.drain(&mut turn.input);
        let mut output = self.output.pusher(&mut turn.output);
        // Only once, so that a future which keeps waking itself cannot make the turn last for ever.
        futures.note_wakes();
        loop {
            if interrupt.is_raised() || !output.has_room() {
                return Ok(TurnEnd::Unfinished);
            } else if let Some(result) = futures.take_first() {
                output.push(result.map_err(Fault::Located)?);
            } else if futures.has_room()
                && let Some(item) = input.next()
            {
                futures.start(|| make(item));
            } else if let Some(number) = futures.to_poll.pop() {
                futures.poll(number);
            } else {
                break;
            }
        }
        match &turn.end {
            Some(end) if futures.started.is_empty() => {
                end.clone().map(|()| TurnEnd::Ended).map_err(Fault::Located)
            }
            None if input.len() == 0 => Ok(TurnEnd::Made),
            _ => Ok(TurnEnd::AwaitsAlarm),
        }
    }
}

/// Futures go by the numbers of their items, from 0.
struct OrderedFutures<F: Future> {
    name: StepName,
    most: usize,
    /// Those whose results have not been given, in order. One that has failed is the last.
    started: VecDeque<StartedFuture<F>>,
    given: u64,
    to_poll: Vec<u64>,
    wakes: Arc<FutureWakes>,
}

enum StartedFuture<F: Future> {
    Pending(Pin<Box<F>>, Arc<FutureWaker>),
    Done(F::Output),
    Failed(Error),
}

impl<F: Future> OrderedFutures<F> {
    fn has_room(&self) -> bool {
        self.started.len() < self.most
            && !matches!(self.started.back(), Some(StartedFuture::Failed(_)))
    }

    /// The oldest result, if it is there.
    fn take_first(&mut self) -> Option<Result<F::Output, Error>> {
        let is_over = |first: &mut StartedFuture<F>| !matches!(first, StartedFuture::Pending(..));
        let first = self.started.pop_front_if(is_over)?;
        self.given += 1;
        match first {
            StartedFuture::Done(result) => Some(Ok(result)),
            StartedFuture::Failed(error) => Some(Err(error)),
            StartedFuture::Pending(..) => unreachable!("it was not taken"),
        }
    }

    fn note_wakes(&mut self) {
        // They come newest first, so the oldest is polled first.
        self.wakes.woken.drain(|number| self.to_poll.push(number));
    }

    fn start(&mut self, make: impl FnOnce() -> F) {
        let number = self.given + self.started.len() as u64;
        match Fault::catch(|| Ok(Box::pin(make()))) {
            Ok(future) => {
                let (is_woken, wakes) = (AtomicBool::new(false), self.wakes.clone());
                let waker = Arc::new(FutureWaker { number, is_woken, wakes });
                self.started.push_back(StartedFuture::Pending(future, waker));
                self.poll(number);
            }
            Err(fault) => self.fail(number, fault),
        }
    }

    fn poll(&mut self, number: u64) {
        // A waker may be called after its future has finished.
        let index = number.checked_sub(self.given);
        let Some(entry) = index.and_then(|index| self.started.get_mut(index as usize)) else {
            return;
        };
        let outcome = Fault::catch(|| {
            let StartedFuture::Pending(future, waker) = entry else { return Ok(()) };
            // A swap and not a store, so that the future sees what every earlier caller of its waker had
            // done, including those that found the flag set.
            waker.is_woken.swap(false, SeqCst);
            let waker = Waker::from(waker.clone());
            if let Poll::Ready(result) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                drop(std::mem::replace(entry, StartedFuture::Done(result)));
            }
            Ok(())
        });
        if let Err(fault) = outcome {
            self.fail(number, fault);
        }
    }

    /// Drops that future and the later ones. The earlier ones go on, since their results come first.
    #[cold]
    fn fail(&mut self, number: u64, fault: Fault) {
        let error = self.name.error(number + 1, fault);
        let _cause = Failing::with(error.clone());
        for unwanted in self.started.drain((number - self.given) as usize..) {
            // A second panic would come after this one in the stream.
            let _ = Fault::catch(|| {
                drop(unwanted);
                Ok(())
            });
        }
        self.started.push_back(StartedFuture::Failed(error));
    }
}

/// What the wakers of one step share.
struct FutureWakes {
    woken: AtomicStack<u64>,
    alarm: Arc<Alarm>,
}

struct FutureWaker {
    number: u64,
    /// Whether it has been called since the last poll, so that its number is listed only once.
    is_woken: AtomicBool,
    wakes: Arc<FutureWakes>,
}

impl Wake for FutureWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if !self.is_woken.swap(true, SeqCst) {
            self.wakes.woken.push(self.number);
            self.wakes.alarm.ring();
        }
    }
}
