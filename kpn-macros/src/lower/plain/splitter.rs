//! The state of the walk that cuts a body into regions.
//!
//! Statements and expressions nest in each other, so the walk is one set of methods that call each
//! other. They lie in the files beside this one, by the construct that they handle.

use super::graph::{Graph, Import};
use crate::scopes::Scopes;
use fixedbitset::FixedBitSet;
use proc_macro2::{Span, TokenStream};
use syn::{Attribute, Lifetime};

#[derive(Default)]
pub struct Splitter {
    pub graph: Graph,
    pub scopes: Scopes<usize>,
    /// The names in scope, in order.
    pub in_scope: Vec<usize>,
    /// The region that is being walked, and the frame that it is in.
    pub region: usize,
    pub frame: usize,
    /// The variables that every path from the region's start assigns; none if no path leads here.
    pub assigned: Option<FixedBitSet>,
    /// The loops and labelled blocks around this place, innermost last.
    pub targets: Vec<Target>,
    pub in_closure: bool,
    pub is_durable: bool,
    /// Whether a call has been taken to diverge by its name alone, as `exit(1)` is. rustc may know
    /// better, so from then on generated code allows for control going on.
    pub trusts_names: bool,
    /// Whether this is in an expression whose value is used, or in the `else` of a `let`. There,
    /// type checking depends on what diverges, so generated code must not hide that from rustc.
    pub is_in_value: bool,
    /// Inside a hint, what it mentions.
    pub hint: Option<FixedBitSet>,
    /// The hints that are not known to be needed, in the regions that are not finished.
    pub open_hints: Vec<usize>,
    /// The number of branches between the region's start and here that other code follows.
    pub branches: usize,
    /// The rebinding checks in scope.
    pub checks: Vec<usize>,
    /// The lint levels in force here, which each new region repeats.
    pub lints: Vec<Attribute>,
    /// The items that each new region repeats, block by block.
    pub items: Vec<TokenStream>,
    pub imports: Vec<Import>,
}

/// Where control goes at the end of a piece of code. A part of it that moves to a later region no
/// longer falls through to what follows, and has to jump there.
#[derive(Clone, Copy)]
pub enum Next {
    /// A region, with whether it takes the code's value.
    Region(usize, bool),
    /// Nothing: the compiler must find that the code, which starts here, diverges.
    Never(Span),
    /// Nothing: the code is known to jump.
    Unreached,
}

/// Something that `break` or `continue` can name.
pub struct Target {
    pub label: Option<Lifetime>,
    pub is_loop: bool,
    pub placement: Placement,
    /// What follows it, if it holds a suspension point.
    pub next: Option<Next>,
    /// What is assigned at the `break`s that stay as they are.
    pub broken: Option<FixedBitSet>,
    /// Whether a jump to it has become an exit.
    pub has_exits: bool,
}

/// What has become of a loop or a labelled block.
#[derive(Clone, Copy, PartialEq)]
pub enum Placement {
    /// It stays as it was written, in this region.
    In(usize),
    /// It became a frame, which starts with this region.
    Frame(usize),
}
