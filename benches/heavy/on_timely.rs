//! timely dataflow, with an operator for each stage that works on whole containers, in place.
//!
//! Every worker of timely's runs the whole graph. So it uses a second core by sharing out the batches,
//! which loses their order, and suits only stages that keep no state.

use crate::suite::batched::fan_out::{BRANCHES, FanOut};
use crate::suite::batched::fir::{Cascade, Decimating};
use crate::suite::batched::heap_tokens::{Frames, Strings};
use crate::suite::batched::{Chain, Ends, measure};
use crate::suite::{Contender, Role};
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::mem::take;
use std::ops::Range;
use std::rc::Rc;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::Stream;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely::dataflow::operators::core::Input;
use timely::worker::Worker;

/// Large enough to pay for scheduling the operators.
const BATCH_BYTES: usize = 128 << 10;

type Batches<'scope, T> = Stream<'scope, u64, Vec<T>>;
type Whole<T> = CapacityContainerBuilder<Vec<T>>;

/// Empty batches, to be filled again.
type Spare<T> = Rc<RefCell<Vec<Vec<T>>>>;

pub fn contenders() -> Vec<(&'static str, Vec<Contender>)> {
    vec![
        stateless::<f32>(chain::<f32>),
        stateless::<u8>(chain::<u8>),
        stateless::<i64>(chain::<i64>),
        stateless::<FanOut>(fan_out),
        in_order::<Decimating>(chain::<Decimating>),
        in_order::<Cascade>(chain::<Cascade>),
        stateless::<Frames>(chain::<Frames>),
        stateless::<Strings>(chain::<Strings>),
    ]
}

fn in_order<E: Ends>(work: fn(&mut Worker) -> u32) -> (&'static str, Vec<Contender>) {
    let run = move || measure::<E>(|| timely::execute_directly(work));
    (E::NAME, vec![Contender::new(Role::Peer, "timely", 1, run)])
}

fn stateless<E: Ends>(work: fn(&mut Worker) -> u32) -> (&'static str, Vec<Contender>) {
    let shared_out = move || {
        let sums = timely::execute(timely::Config::process(2), work).unwrap().join();
        sums.into_iter().map(Result::unwrap).fold(0, u32::wrapping_add)
    };
    let (name, mut contenders) = in_order::<E>(work);
    let run = move || measure::<E>(shared_out);
    contenders.push(Contender::new(Role::UnorderedPeer, "timely, unordered", 2, run));
    (name, contenders)
}

/// The batches that fall to this worker.
fn share<E: Ends>(worker: &Worker) -> impl Iterator<Item = Range<i32>> + use<E> {
    E::batches(BATCH_BYTES).skip(worker.index()).step_by(worker.peers())
}

/// Ends `stream` in a sink, and returns the sum that it keeps.
fn add_up<E: Ends>(stream: Batches<'_, E::Token>, spare: Spare<E::Token>) -> Rc<Cell<u32>> {
    let sum = Rc::new(Cell::new(0));
    let kept = sum.clone();
    stream.sink(Pipeline, "sum", move |(input, _)| {
        input.for_each(|_, batch| {
            kept.set(E::add_up(kept.get(), batch));
            spare.borrow_mut().push(take(batch));
        });
    });
    sum
}

fn finish(worker: &mut Worker, sum: &Cell<u32>) -> u32 {
    while worker.has_dataflows() {
        worker.step_or_park(None);
    }
    sum.get()
}

fn chain<C: Chain>(worker: &mut Worker) -> u32 {
    let spare = Spare::default();
    let (mut input, sum) = worker.dataflow(|scope| {
        let (input, mut stream) = scope.new_input::<Vec<C::Token>>();
        for mut stage in (0..C::STAGES).map(C::stage) {
            stream = stream.unary::<Whole<_>, _, _, _>(Pipeline, "stage", |_, _| {
                move |input, output| {
                    input.for_each(|time, batch| {
                        stage(batch);
                        output.session(&time).give_container(batch);
                    });
                }
            });
        }
        (input, add_up::<C>(stream, spare.clone()))
    });
    for numbers in share::<C>(worker) {
        let mut batch = spare.borrow_mut().pop().unwrap_or_default();
        C::fill(&mut batch, numbers);
        input.send_batch(&mut batch);
        worker.step();
    }
    drop(input);
    finish(worker, &sum)
}

/// The branches share each of the source's batches.
fn fan_out(worker: &mut Worker) -> u32 {
    let spare = Spare::<f32>::default();
    let (mut input, sum) = worker.dataflow(|scope| {
        let (input, stream) = scope.new_input::<Rc<Vec<f32>>>();
        let branches = (0..BRANCHES).map(FanOut::branch).map(|branch| {
            let spare = spare.clone();
            stream.clone().unary::<Whole<_>, _, _, _>(Pipeline, "branch", |_, _| {
                move |input, output| {
                    input.for_each(|time, from| {
                        let mut to = spare.borrow_mut().pop().unwrap_or_default();
                        to.resize(from.len(), 0.0);
                        branch(&take(from), &mut to);
                        output.session(&time).give_container(&mut to);
                    });
                }
            })
        });
        let sums = branches.reduce(|sums, branch| add(sums, branch, spare.clone())).unwrap();
        (input, add_up::<FanOut>(sums, spare.clone()))
    });
    let mut batch = Rc::new(Vec::new());
    for numbers in share::<FanOut>(worker) {
        FanOut::fill(Rc::make_mut(&mut batch), numbers);
        input.send_batch(&mut batch.clone());
        worker.step();
    }
    drop(input);
    finish(worker, &sum)
}

/// Adds two streams whose batches have the same lengths.
fn add<'scope>(
    left: Batches<'scope, f32>,
    right: Batches<'scope, f32>,
    spare: Spare<f32>,
) -> Batches<'scope, f32> {
    let (mut lefts, mut rights) = (VecDeque::<(_, Vec<f32>)>::new(), VecDeque::<Vec<f32>>::new());
    left.binary::<_, Whole<_>, _, _, _, _>(right, Pipeline, Pipeline, "add", |_, _| {
        move |left, right, output| {
            left.for_each(|time, batch| lefts.push_back((time.delayed(&0, 0), take(batch))));
            right.for_each(|_, batch| rights.push_back(take(batch)));
            let pairs = lefts.len().min(rights.len());
            for ((time, mut sums), batch) in lefts.drain(..pairs).zip(rights.drain(..pairs)) {
                FanOut::add(&mut sums, &batch);
                spare.borrow_mut().push(batch);
                output.session(&time).give_container(&mut sums);
            }
        }
    })
}
