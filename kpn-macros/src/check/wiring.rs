//! The wiring rules, as far as they can be told before the network runs.
//!
//! Only what is wrong on every run is refused here. The runtime checks the rest.

use super::symbols::Symbol;
use crate::errors::Errors;
use crate::syntax::Direction;
use proc_macro2::{Ident, TokenStream};

/// What one `reconfigure` declares and binds.
#[derive(Default)]
pub struct Subnet {
    pub channels: Vec<Channel>,
    bindings: Vec<Binding>,
    /// The branch or loop body being checked: statements in the same one run together.
    pub branch: usize,
    pub branches: usize,
    /// The loops and labelled blocks around this place, each with whether it is a loop.
    pub breakable: Vec<(Option<Ident>, bool)>,
    /// Whether a mistake may have hidden a binding.
    pub is_incomplete: bool,
}

pub struct Channel {
    pub name: Ident,
    pub count: Count,
    /// The number of loops around the declaration.
    pub loops: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Count {
    Single,
    /// A bundle, with its size if that is a literal.
    Bundle(Option<usize>),
}

/// A channel passed to a process.
pub struct Binding {
    pub channel: Symbol,
    pub lane: Lane,
    /// `None` if the process is defined elsewhere.
    pub direction: Option<Direction>,
    pub branch: usize,
    pub loops: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Lane {
    All,
    /// Those from the first number up to the second, which is greater.
    Literal(usize, usize),
    Computed,
    /// A slice that may be empty.
    PerhapsNone,
}

impl Subnet {
    pub fn loops(&self) -> usize {
        self.breakable.iter().filter(|(_, is_loop)| *is_loop).count()
    }

    pub fn bind(
        &mut self,
        binding: Binding,
        name: &Ident,
        argument: TokenStream,
        errors: &mut Errors,
    ) {
        let overlaps = |other: &&Binding| {
            other.channel == binding.channel
                && other.branch == binding.branch
                && match (other.lane, binding.lane) {
                    (Lane::PerhapsNone, _) | (_, Lane::PerhapsNone) => false,
                    (Lane::All, _) | (_, Lane::All) => true,
                    (Lane::Literal(a, b), Lane::Literal(c, d)) => a < d && c < b,
                    _ => false,
                }
        };
        let earlier: Vec<&Binding> = self.bindings.iter().filter(overlaps).collect();
        let same_end =
            earlier.iter().any(|it| it.direction.is_some() && it.direction == binding.direction);
        let same_lane = earlier.iter().filter(|it| it.lane == Lane::All || it.lane == binding.lane);
        let problem = match binding.direction {
            Some(Direction::In) if same_end => Some((
                "has two consumers",
                "a channel has one; copy its tokens with a process such as `Duplicate`",
            )),
            Some(Direction::Out) if same_end => Some((
                "has two producers",
                "a channel has one; give each its own, and combine them with a process such as `Join`",
            )),
            _ if same_lane.count() >= 2 => {
                Some(("is bound three times", "a channel has one producer and one consumer"))
            }
            _ => None,
        };
        if let Some((mistake, fix)) = problem {
            errors.on(argument, format!("channel `{name}` {mistake}"), fix);
            self.is_incomplete = true;
        }
        self.bindings.push(binding);
    }

    /// Reports the ends of declared channels that no statement can bind.
    pub fn finish(self, errors: &mut Errors) {
        if self.is_incomplete {
            return;
        }
        for (index, channel) in self.channels.iter().enumerate() {
            let name = &channel.name;
            let bindings = self.bindings.iter().filter(|it| it.channel == Symbol::Declared(index));
            let bindings: Vec<&Binding> = bindings.collect();
            let may_bind =
                |end| bindings.iter().any(|it| it.direction.is_none_or(|known| known == end));
            let (mistake, fix) = match bindings[..] {
                _ if matches!(channel.count, Count::Bundle(None | Some(0))) => continue,
                [] => ("is never used", "pass it to a producer and a consumer, or remove it"),
                _ if !may_bind(Direction::In) => {
                    ("has no consumer", "pass it as an `in` argument too")
                }
                _ if !may_bind(Direction::Out) => {
                    ("has no producer", "pass it as an `out` argument too")
                }
                [only] if only.loops == channel.loops => {
                    ("has only one end bound", "pass it to both a producer and a consumer")
                }
                _ => continue,
            };
            errors.on(name, format!("channel `{name}` {mistake}"), fix);
        }
    }
}
