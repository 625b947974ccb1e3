//! rustradio, with a block for each stage that works from one stream's memory into the next one's.
//!
//! Its ready-made blocks look at the tags of every sample, so these are written over slices. The
//! clock stops at the sink's last sample, since a graph is slow to notice that it has ended.

use crate::suite::batched::fan_out::{BRANCHES, FanOut};
use crate::suite::batched::fir::{Filters, Sizing};
use crate::suite::batched::stages::{Number, between_slices};
use crate::suite::batched::{Chain, Ends};
use crate::suite::{Contender, Role, Sample};
use rustradio::block::{Block, BlockEOF, BlockName, BlockRet};
use rustradio::graph::{Graph, GraphRunner};
use rustradio::mtgraph::MTGraph;
use rustradio::stream::{ReadStream, WriteStream, new_stream};
use std::sync::mpsc;
use std::time::Instant;

const NAME: &str = "rustradio";

/// The most that a block takes at once, so that the next one finds it in the cache.
const BATCH_BYTES: usize = 256 << 10;

trait Token: Copy + Default + Send + Sync + 'static {}

impl<T: Copy + Default + Send + Sync + 'static> Token for T {}

/// The samples that a kernel has consumed from each input, and produced on each output.
type Moved = (usize, usize);

/// Adds the stages after the source, and returns their output with the length of its stream.
type Stages<T> = fn(&mut dyn GraphRunner, ReadStream<T>) -> (ReadStream<T>, usize);

pub fn contenders() -> Vec<(&'static str, Vec<Contender>)> {
    vec![
        both::<f32>(scaling::<f32>),
        both::<u8>(scaling::<u8>),
        both::<i64>(scaling::<i64>),
        both::<FanOut>(fan_out),
        both::<Filters<1, 4>>(filters::<1, 4>),
        both::<Filters<4, 1>>(filters::<4, 1>),
    ]
}

/// On one thread, and on a thread for each block.
fn both<E: Ends<Token: Token>>(stages: Stages<E::Token>) -> (&'static str, Vec<Contender>) {
    let on_one = move || run::<E>(&mut Graph::new(), stages);
    let on_many =
        move || crate::suite::cores::confined(2, || run::<E>(&mut MTGraph::new(), stages));
    let one = Contender::new(Role::Peer, NAME, 1, on_one);
    (E::NAME, vec![one, Contender::new(Role::Peer, NAME, 2, on_many)])
}

fn run<E: Ends<Token: Token>>(graph: &mut dyn GraphRunner, stages: Stages<E::Token>) -> Sample {
    let (job, start) = (E::job(), Instant::now());
    let mut next = 0;
    let [source] = add(graph, Vec::new(), move |_, to: &mut [&mut [E::Token]]| {
        let count = to[0].len().min((E::TOKENS - next) as usize);
        let numbers = next..next + count as i32;
        to[0].iter_mut().zip(numbers).for_each(|(token, number)| *token = E::token(number));
        next += count as i32;
        (0, count)
    });
    let (last, mut missing) = stages(graph, source);
    let (mut sum, cancel, (done, outcome)) = (0, graph.cancel_token(), mpsc::channel());
    let [] = add(graph, vec![last], move |from, _| {
        (sum, missing) = (E::add_up(sum, from[0]), missing - from[0].len());
        if missing == 0 {
            done.send((sum.into(), start.elapsed())).unwrap();
            cancel.cancel();
        }
        (from[0].len(), 0)
    });
    graph.run().unwrap();
    job.check(outcome.try_recv().expect("the sink got too few samples"))
}

/// Adds a block with one input and one output, which move at the same rate.
fn map<T: Token>(
    graph: &mut dyn GraphRunner,
    input: ReadStream<T>,
    kernel: impl Fn(&[T], &mut [T]) + Send + 'static,
) -> ReadStream<T> {
    let [output] = add(graph, vec![input], move |from, to| {
        kernel(from[0], to[0]);
        let count = from[0].len().min(to[0].len());
        (count, count)
    });
    output
}

fn scaling<N: Number + Token>(
    graph: &mut dyn GraphRunner,
    source: ReadStream<N>,
) -> (ReadStream<N>, usize) {
    let stages = (0..N::STAGES).map(between_slices::<N>);
    (stages.fold(source, |input, stage| map(graph, input, stage)), N::TOKENS as usize)
}

fn filters<const FILTERS: usize, const STEP: usize>(
    graph: &mut dyn GraphRunner,
    source: ReadStream<f32>,
) -> (ReadStream<f32>, usize)
where
    Filters<FILTERS, STEP>: Sizing,
{
    let samples = Filters::<FILTERS, STEP>::TOKENS as usize;
    (0..FILTERS).fold((source, samples), |(input, samples), index| {
        let filter = Filters::<FILTERS, STEP>::between_slices(index);
        let [output] = add(graph, vec![input], move |from, to| filter(from[0], to[0]));
        (output, Filters::<FILTERS, STEP>::outputs(samples))
    })
}

fn fan_out(graph: &mut dyn GraphRunner, source: ReadStream<f32>) -> (ReadStream<f32>, usize) {
    let copies: [_; BRANCHES] = add(graph, vec![source], |from, to| {
        let count = to.iter().map(|copy| copy.len()).fold(from[0].len(), usize::min);
        to.iter_mut().for_each(|copy| copy[..count].copy_from_slice(&from[0][..count]));
        (count, count)
    });
    let branch = |(index, copy)| map(graph, copy, FanOut::branch(index));
    let branches = copies.into_iter().enumerate().map(branch).collect();
    let [sums] = add(graph, branches, |from, to| {
        let count = from.iter().map(|branch| branch.len()).fold(to[0].len(), usize::min);
        to[0][..count].copy_from_slice(&from[0][..count]);
        from[1..].iter().for_each(|branch| FanOut::add(&mut to[0][..count], branch));
        (count, count)
    });
    (sums, FanOut::TOKENS as usize)
}

/// Adds a block that calls `kernel` on its inputs' samples and its outputs' room.
fn add<T: Token, const OUTPUTS: usize>(
    graph: &mut dyn GraphRunner,
    inputs: Vec<ReadStream<T>>,
    kernel: impl FnMut(&[&[T]], &mut [&mut [T]]) -> Moved + Send + 'static,
) -> [ReadStream<T>; OUTPUTS] {
    let mut outputs = Vec::new();
    let streams = std::array::from_fn(|_| {
        let (output, stream) = new_stream();
        outputs.push(output);
        stream
    });
    graph.add(Box::new(OverSlices { inputs, outputs, kernel }));
    streams
}

struct OverSlices<T, K> {
    inputs: Vec<ReadStream<T>>,
    outputs: Vec<WriteStream<T>>,
    kernel: K,
}

impl<T, K> BlockName for OverSlices<T, K> {
    fn block_name(&self) -> &str {
        "over slices"
    }
}

impl<T, K> BlockEOF for OverSlices<T, K> {
    fn eof(&mut self) -> bool {
        self.inputs.iter().any(ReadStream::eof)
    }
}

impl<T: Token, K: FnMut(&[&[T]], &mut [&mut [T]]) -> Moved + Send> Block for OverSlices<T, K> {
    fn work(&mut self) -> rustradio::Result<BlockRet<'_>> {
        let most = BATCH_BYTES / size_of::<T>();
        let readers = self.inputs.iter().map(|input| Ok(input.read_buf()?.0));
        let readers = readers.collect::<rustradio::Result<Vec<_>>>()?;
        let writers = self.outputs.iter().map(WriteStream::write_buf);
        let mut writers = writers.collect::<rustradio::Result<Vec<_>>>()?;
        if let Some(full) = writers.iter().position(|writer| writer.len() < most) {
            return Ok(BlockRet::WaitForStream(&self.outputs[full], most));
        }
        let from: Vec<_> = readers.iter().map(|it| &it.slice()[..it.len().min(most)]).collect();
        let mut to: Vec<_> = writers.iter_mut().map(|it| &mut it.slice()[..most]).collect();
        let (consumed, produced) = (self.kernel)(&from, &mut to);
        if (consumed, produced) == (0, 0) {
            let shortest = readers.iter().zip(&self.inputs).min_by_key(|(reader, _)| reader.len());
            return Ok(shortest.map_or(BlockRet::EOF, |(reader, input)| {
                BlockRet::WaitForStream(input, reader.len() + 1)
            }));
        }
        readers.into_iter().for_each(|reader| reader.consume(consumed));
        writers.into_iter().for_each(|writer| writer.produce(produced, &[]));
        Ok(BlockRet::Again)
    }
}
