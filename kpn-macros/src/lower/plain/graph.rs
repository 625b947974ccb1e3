//! What the walk finds out about a body: its regions, frames, exits and names. Each is known by its
//! index in the [`Graph`].
//!
//! A region's code cannot be finished until the whole body has been seen. So it holds markers,
//! which `filling` later replaces: `__kahn_exit_N` for an exit, `__kahn_site_N` after declarations,
//! and `__kahn_hint_N` for a hint.

use fixedbitset::FixedBitSet;
use proc_macro2::{Ident, Span, TokenStream};
use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use syn::{Attribute, ItemUse};

#[derive(Default)]
pub struct Graph {
    /// In the order of their declarations.
    pub names: Vec<Name>,
    /// The first is where the process starts.
    pub regions: Vec<Region>,
    /// The regions that have code, in source order.
    pub order: Vec<usize>,
    /// The first is the whole body.
    pub frames: Vec<Frame>,
    pub exits: Vec<Exit>,
    pub sites: Vec<Site>,
    pub hints: Vec<Hint>,
    /// The region at which each suspension point resumes.
    pub points: BTreeMap<usize, usize>,
    /// The words in the macros that the body defines, and the names of its repeated functions.
    pub repeated_words: HashSet<String>,
    /// Whether the body calls a macro whose expansion is not known.
    pub has_unknown_macro: bool,
}

/// A value that the process starts with.
pub struct Initial {
    pub name: Ident,
    pub is_mutable: bool,
    /// If it is rebuilt, its place among all the parameters.
    pub rebuilt_at: Option<usize>,
    pub attrs: Vec<Attribute>,
}

/// Something that the body declares. Two variables of the same spelling are two names.
pub struct Name {
    pub ident: Ident,
    pub meaning: Meaning,
    pub attrs: Vec<Attribute>,
    /// The region that declares it; none for an argument.
    pub home: Option<usize>,
    pub site: Option<usize>,
    /// The part of [`Graph::order`] that starts within its scope.
    pub scope: Range<usize>,
    /// Its mentions, each with the number of exits before it.
    pub mentions: Vec<(usize, Span)>,
}

pub enum Meaning {
    Variable(Variable),
    /// A definition that each region can repeat: a macro, an import, or the slice of a window.
    Repeated {
        definition: TokenStream,
        mentions: Vec<usize>,
    },
    /// An item, which hides variables.
    Item,
    /// Marks a macro call that may have bound these variables anew.
    RebindingCheck(Vec<usize>),
}

#[derive(Clone, Copy, Default)]
pub struct Variable {
    pub is_mutable: bool,
    /// Whether it was declared without a value.
    pub is_deferred: bool,
    /// Whether it lives to the end of its scope if it is never mentioned.
    pub may_guard: bool,
    /// Whether its declaration spells out its type.
    pub is_typed: bool,
    /// Whether it is declared as `[literal; n]`. Such an array is `Copy`, so it is never moved
    /// away, and may be kept even where it is not needed.
    pub is_array: bool,
}

/// A piece of the user's code that is entered only at its top.
#[derive(Default)]
pub struct Region {
    pub frame: usize,
    pub code: TokenStream,
    pub lints: Vec<Attribute>,
    /// Its exit, if it does nothing else.
    pub only_exit: Option<usize>,
    pub exits: Vec<usize>,
    pub is_reached: bool,
    /// Whether code hands it a value, even code that control never gets past.
    pub is_given_value: bool,
    pub declared: FixedBitSet,
    /// The names from elsewhere that it mentions.
    pub mentioned: FixedBitSet,
    /// Those that it may read before it assigns them.
    pub read: FixedBitSet,
    /// The repeated items in scope, block by block.
    pub items: Vec<TokenStream>,
    /// Those in scope that do not stand where they were written.
    pub imports: Vec<Import>,
}

/// A `use` that is in scope in a region, but no longer stands where it was written.
#[derive(Clone)]
pub struct Import {
    pub item: ItemUse,
    /// The number of names that were declared before its block.
    pub earlier: usize,
    /// The frame at whose top it stands, unless each region repeats it.
    pub frame: Option<usize>,
}

/// Regions that stand together in one loop, or in one block with the items that they share.
#[derive(Default)]
pub struct Frame {
    pub parent: Option<usize>,
    pub children: Vec<Child>,
    pub items: TokenStream,
    /// The regions here that start with a value, such as that of an `if`.
    pub values: Vec<usize>,
}

/// What a frame holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Child {
    Region(usize),
    Frame(usize),
}

/// The place just after a declaration. The code that puts its variables back in their slots must be
/// in their scope, so it goes at the end of the block that the site is in.
pub struct Site {
    pub names: Vec<usize>,
    /// The number of exits before it.
    pub exits: usize,
    /// The site just before it in its block, if nothing between them exits or declares.
    pub follows: Option<usize>,
    /// Whether control may reach the end of its block.
    pub falls_through: bool,
    /// Whether its block is part of a value, or of the `else` of a `let`.
    pub is_in_value: bool,
}

/// A jump from one region to the start of another.
pub struct Exit {
    pub from: usize,
    pub to: usize,
    /// Whether the process waits first, so that the jump ends the step.
    pub suspends: bool,
    /// The variables that every path to it assigns; none if no path leads to it.
    pub assigned: Option<FixedBitSet>,
    /// The rebinding checks in scope.
    pub checks: Vec<usize>,
}

/// A copy, which never runs, of code that was moved to a later region.
///
/// The compiler infers types in the order of the text. The copy tells it, at the right place, what
/// the moved code would have.
pub struct Hint {
    pub region: usize,
    pub code: TokenStream,
    pub mentioned: FixedBitSet,
    /// Whether code that now comes before the original may depend on it.
    pub is_needed: bool,
    /// Whether it gives its block a type. If not, the block diverges.
    pub has_value: bool,
}

impl Name {
    pub fn variable(&self) -> Option<Variable> {
        match self.meaning {
            Meaning::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    /// Whether it is a variable that is never mentioned, such as `_guard`. That is there for its
    /// `Drop`, and so lives to the end of its scope.
    pub fn is_guard(&self) -> bool {
        self.mentions.is_empty()
            && self.variable().is_some_and(|it| it.may_guard && !it.is_deferred)
    }
}

impl Graph {
    /// The names that pass `test`.
    pub fn select(&self, test: impl Fn(&Name) -> bool) -> FixedBitSet {
        (0..self.names.len()).filter(|id| test(&self.names[*id])).collect()
    }

    /// The frames around a region, innermost first.
    pub fn frames_around(&self, region: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(self.regions[region].frame), |frame| self.frames[*frame].parent)
    }
}
