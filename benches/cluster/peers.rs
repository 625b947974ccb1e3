//! The jobs written directly in timely, and on a socket.

use crate::Machine;
use crate::jobs::{Numbered, ROUND_TRIPS, check_sum};
use std::cell::Cell;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::rc::Rc;
use std::time::{Duration, Instant};
use timely::communication::Push;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::InputHandle;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{Message, Stamp};
use timely::dataflow::operators::{Input, Operator, Probe};
use timely::{CommunicationConfig, Config, WorkerConfig};

/// Timely's queues have no bound, so the writer stays within two epochs of this many batches.
const BATCHES_PER_EPOCH: u64 = 16;

type NoOutput = CapacityContainerBuilder<Vec<()>>;

/// Sends whole batches to the second worker. That is quicker than `exchange`, which routes and copies
/// each record.
struct ToSecond;

impl<C: Default> Distributor<C> for ToSecond {
    fn partition<T: Clone, P: Push<Message<T, C>>>(
        &mut self,
        batch: &mut C,
        stamp: &Stamp<T>,
        workers: &mut [P],
    ) {
        Message::push_at(batch, stamp.clone(), &mut workers[1]);
    }

    fn flush<T: Clone, P: Push<Message<T, C>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}

pub fn stream<T: Numbered>(
    machine: &Machine,
    count: u64,
    batch_length: u64,
    make: impl Fn(u64) -> T + Send + Sync + 'static,
) -> Duration {
    let (addresses, process) = (machine.hosts.clone(), machine.index);
    let communication = CommunicationConfig::Cluster {
        threads: 1,
        process,
        addresses,
        report: false,
        zerocopy: false,
    };
    let config = Config { communication, worker: WorkerConfig::default() };
    let workers = timely::execute(config, move |worker| {
        let (sum, mut input) = (Rc::new(Cell::new(0)), InputHandle::new());
        let total = sum.clone();
        let probe = worker.dataflow::<u64, _, _>(|scope| {
            let pact = DistributorPact(|_| ToSecond);
            let done =
                scope.input_from(&mut input).unary::<NoOutput, _, _, _>(pact, "Sum", |_, _| {
                    move |records, _| {
                        records.for_each(|_, batch: &mut Vec<T>| {
                            total.set(
                                total.get() + batch.drain(..).map(|it| it.number()).sum::<u64>(),
                            );
                        });
                    }
                });
            done.probe().0
        });
        // One worker may have started a second before the other.
        input.advance_to(1);
        worker.step_or_park_while(None, || probe.less_than(&1));
        let (start, mut batch) = (Instant::now(), Vec::new());
        for number in (0..count.div_ceil(batch_length)).filter(|_| process == 0) {
            batch.clear();
            batch
                .extend((number * batch_length..count.min((number + 1) * batch_length)).map(&make));
            input.send_batch(&mut batch);
            if (number + 1) % BATCHES_PER_EPOCH == 0 {
                let epoch = *input.time();
                input.advance_to(epoch + 1);
                worker.step();
                worker.step_or_park_while(None, || probe.less_than(&epoch));
            }
        }
        drop(input);
        worker.step_or_park_while(None, || !probe.done());
        if process == 1 {
            check_sum(sum.get(), count);
        }
        start.elapsed()
    });
    workers.unwrap().join().remove(0).unwrap()
}

pub fn round_trips(machine: &Machine) -> Duration {
    let mut socket = match machine.index {
        0 => TcpListener::bind(&machine.hosts[0]).unwrap().accept().unwrap().0,
        _ => (0..1_000)
            .find_map(|_| {
                std::thread::sleep(Duration::from_millis(5));
                TcpStream::connect(&machine.hosts[0]).ok()
            })
            .unwrap(),
    };
    socket.set_nodelay(true).unwrap();
    let (start, mut token) = (Instant::now(), [0; 8]);
    for n in 0..ROUND_TRIPS {
        if machine.index == 0 {
            socket.read_exact(&mut token).unwrap();
            socket.write_all(&token).unwrap();
        } else {
            socket.write_all(&n.to_le_bytes()).unwrap();
            socket.read_exact(&mut token).unwrap();
            assert_eq!(token, n.to_le_bytes());
        }
    }
    start.elapsed()
}
