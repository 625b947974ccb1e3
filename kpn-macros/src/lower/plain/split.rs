//! Builds the graph of a whole body: a region in which the process starts, those that the walk
//! cuts, and one in which it ends.

use super::graph::{Frame, Graph, Initial, Meaning, Variable};
use super::splitter::{Next, Splitter};
use crate::lower::sugar;
use fixedbitset::FixedBitSet;
use syn::Block;

pub fn split(arguments: &[Initial], mut body: Block, is_durable: bool) -> Graph {
    let mut splitter = Splitter { is_durable, ..Splitter::default() };
    splitter.graph.frames.push(Frame::default());
    let (start, end) = (splitter.new_region(), splitter.new_region());
    let scope = splitter.enter();
    for Initial { name, is_mutable, attrs, .. } in arguments {
        let variable = Variable {
            is_mutable: *is_mutable,
            may_guard: true,
            is_typed: true,
            ..Variable::default()
        };
        let id = splitter.declare(name, Meaning::Variable(variable), attrs.clone());
        splitter.graph.names[id].home = None;
    }
    splitter.graph.regions[start].declared = FixedBitSet::default();
    splitter.begin(start);
    let next = Next::Region(end, false);
    splitter.block(&mut body, Some(next), &[]);
    splitter.complete(vec![sugar::statement(sugar::expression(body))], next);
    splitter.leave(scope);
    splitter.begin(end);
    splitter.graph.regions[end].code = code!(return __kahn::end(()););
    splitter.graph
}
