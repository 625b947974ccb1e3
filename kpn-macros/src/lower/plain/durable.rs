//! Names the slots of a durable process, and writes the code that shows them to a visitor.
//!
//! A snapshot must open after the macro has changed, so it knows a slot by the variable's name in
//! the source, and never by its place in the state. A second variable of the same name is `x#2`.

use super::graph::{Graph, Initial};
use super::plan::Plan;
use super::render::slot;
use crate::generated::PREFIX;
use crate::scopes::spelling;
use fixedbitset::FixedBitSet;
use proc_macro2::{Literal, TokenStream};
use std::collections::HashMap;

pub struct Saving {
    /// The number of channel statements and anchors.
    pub points: usize,
    /// The fields of the runtime's `Outline` that are about variables.
    pub outline: TokenStream,
    /// Statements that show each slot to `__kahn_variables`.
    pub visits: TokenStream,
}

/// The name under which snapshots store a variable; never change these. One that the macro has
/// made, such as a loop's iterator, gets a name in parentheses, which no variable of the user's can
/// have.
fn stored_name(ident: &syn::Ident) -> String {
    let name = spelling(ident);
    let Some(generated) = name.strip_prefix(PREFIX) else { return name };
    match generated.trim_matches(|letter: char| letter == '_' || letter.is_ascii_digit()) {
        "items" => "(for)".to_owned(),
        "count" => "(enumerate)".to_owned(),
        stem => format!("({stem})"),
    }
}

pub fn saving(graph: &Graph, plan: &Plan, arguments: &[Initial], points: usize) -> Saving {
    let mut namesakes = HashMap::new();
    let mut variables = Vec::from_iter(plan.saved.ones().map(|id| {
        let name = stored_name(&graph.names[id].ident);
        let count = namesakes.entry(name.clone()).or_insert(0);
        *count += 1;
        match *count {
            1 => (name, id),
            ordinal => (format!("{name}#{ordinal}"), id),
        }
    }));
    variables.sort();
    let index =
        |id: usize| variables.iter().position(|it| it.1 == id).map(Literal::usize_unsuffixed);
    // The arguments are the first names.
    let is_rebuilt = |id: &usize| arguments.get(*id).is_some_and(|it| it.rebuilt_at.is_some());
    let rebuilt = arguments.iter().enumerate().filter_map(|(id, it)| {
        let (place, index) = (Literal::usize_unsuffixed(it.rebuilt_at?), index(id)?);
        Some(code!((#place, #index)))
    });
    let (at_start, nowhere) = (FixedBitSet::from_iter(0..arguments.len()), FixedBitSet::default());
    let live = (0..=points).map(|point| {
        let region = graph.points.get(&point).map(|region| &plan.live[*region]);
        let live = if point == 0 { &at_start } else { region.unwrap_or(&nowhere) };
        let live = variables.iter().enumerate().filter(|(_, it)| live.contains(it.1));
        let indices = live.map(|(index, _)| Literal::usize_unsuffixed(index));
        code!(&[#(#indices),*])
    });
    let names = variables.iter().map(|(name, _)| name);
    let outline = code! {
        variables: &[#(#names),*], rebuilt: &[#(#rebuilt),*], live: &[#(#live),*],
    };
    let visits = variables.iter().enumerate().map(|(index, (_, id))| {
        let (index, slot) = (Literal::usize_unsuffixed(index), slot(graph, *id));
        match is_rebuilt(id) {
            true => code!(__kahn::Variables::rebuilt(__kahn_variables, #index, #slot);),
            false => code_at!(slot.span()=> __kahn::Visited(#slot).__kahn_visit(__kahn_variables, #index);),
        }
    });
    Saving { points, outline, visits: visits.collect() }
}
