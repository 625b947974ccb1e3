//! Starts and ends regions, and records the jumps between them.

use super::graph::{Child, Exit, Frame, Region};
use super::hints::has_hint;
use super::splitter::{Next, Splitter};
use crate::generated::name;
use crate::lower::markers::marker;
use crate::lower::sugar;
use fixedbitset::FixedBitSet;
use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::{Expr, Stmt};

impl Splitter {
    /// Reserves a region, so that exits can lead to it before it has begun.
    pub fn new_region(&mut self) -> usize {
        self.graph.regions.push(Region::default());
        self.graph.regions.len() - 1
    }

    /// Starts a frame inside the current one. `items` stand at its top.
    pub fn open_frame(&mut self, items: TokenStream) {
        let frame = self.graph.frames.len();
        self.graph.frames.push(Frame { parent: Some(self.frame), items, ..Frame::default() });
        self.graph.frames[self.frame].children.push(Child::Frame(frame));
        self.frame = frame;
    }

    /// Makes `region` the one that is being walked, as the next child of the current frame.
    pub fn begin(&mut self, region: usize) {
        self.graph.order.push(region);
        self.graph.frames[self.frame].children.push(Child::Region(region));
        let it = &mut self.graph.regions[region];
        (it.frame, it.lints, it.items) = (self.frame, self.lints.clone(), self.items.clone());
        it.imports = self.imports.clone();
        (self.region, self.assigned, self.branches) = (region, Some(FixedBitSet::default()), 0);
    }

    /// The region in which the process resumes at this suspension point.
    pub fn point(&mut self, number: usize) -> usize {
        let region = self.graph.points.get(&number).copied().unwrap_or_else(|| self.new_region());
        self.graph.points.insert(number, region);
        region
    }

    /// A jump from here to the start of a region.
    pub fn exit(&mut self, to: usize, suspends: bool) -> Expr {
        let (from, id) = (self.region, self.graph.exits.len());
        let assigned = self.assigned.take();
        self.graph.regions[to].is_reached |= assigned.is_some();
        self.graph.regions[from].exits.push(id);
        let is_here = |check: &usize| self.graph.names[*check].home == Some(from);
        let checks = self.checks.iter().copied().filter(is_here).collect();
        self.graph.exits.push(Exit { from, to, suspends, assigned, checks });
        Expr::Verbatim(name("exit", id).into_token_stream())
    }

    /// The statements that evaluate `expr`, which has been walked, and then go on to `next`, with
    /// the value if that takes one.
    pub fn deliver(&mut self, expr: Expr, next: Next) -> Vec<Stmt> {
        let code = match next {
            Next::Region(region, true) => {
                self.graph.regions[region].is_given_value = true;
                let (value, expr) = (name("value", region), sugar::value_may_diverge(code!(#expr)));
                code!(*#value = __kahn::Some(#expr);)
            }
            _ if self.assigned.is_none() && only_exit(&expr).is_some() => {
                return vec![sugar::statement(expr)];
            }
            Next::Never(span) => {
                code_at!(span=> let __kahn::Some(_) = __kahn::NEVER else { #expr };)
            }
            // Past a hint, rustc does not see that the code has jumped.
            _ if self.has_jumped() && !(self.is_in_value && has_hint(&expr)) => {
                // The body keeps its braces, at which the borrow checker says what is dropped.
                let mut statements = if self.region == 0 {
                    vec![sugar::statement(expr)]
                } else {
                    sugar::statements(expr)
                };
                // A hint in the last one could otherwise give a type to the block around it.
                if let Some(Stmt::Expr(last, semicolon @ None)) = statements.last_mut()
                    && marker("exit", last).is_none()
                {
                    *semicolon = Some(syn::Token![;](Span::mixed_site()));
                }
                return statements;
            }
            _ => sugar::may_diverge(sugar::block(vec![sugar::statement(expr)])),
        };
        let exit = match next {
            Next::Region(region, _) => self.exit(region, false),
            Next::Never(_) | Next::Unreached => self.unreachable(),
        };
        vec![sugar::opaque(code), sugar::statement(exit)]
    }

    /// Stands where control never gets.
    pub fn unreachable(&mut self) -> Expr {
        self.assigned = None;
        Expr::Verbatim(code!(__kahn::unreachable()))
    }

    /// Ends the current region with the last statements of a block.
    pub fn complete(&mut self, statements: Vec<Stmt>, next: Next) {
        let statements = match next {
            Next::Region(region, false) if statements.is_empty() => {
                vec![sugar::statement(self.exit(region, false))]
            }
            _ => self.deliver(sugar::block(statements), next),
        };
        self.finish(&statements);
    }

    /// Gives the current region its code.
    pub fn finish(&mut self, statements: &[Stmt]) {
        let region = &mut self.graph.regions[self.region];
        region.only_exit = only_exit_of(statements);
        region.code = code!(#(#statements)*);
        self.open_hints.retain(|hint| self.graph.hints[*hint].region != self.region);
    }

    /// Whether no path leads here, and rustc is sure to find that too.
    pub fn has_jumped(&self) -> bool {
        self.assigned.is_none() && !self.trusts_names
    }
}

/// The exit, if `expr` does nothing but take one.
fn only_exit(expr: &Expr) -> Option<usize> {
    match expr {
        Expr::Block(it) => only_exit_of(&it.block.stmts),
        _ => marker("exit", expr),
    }
}

fn only_exit_of(statements: &[Stmt]) -> Option<usize> {
    match statements {
        [Stmt::Expr(expr, _)] => only_exit(expr),
        [Stmt::Expr(expr, _), Stmt::Expr(hint, _)] if marker("hint", hint).is_some() => {
            only_exit(expr)
        }
        _ => None,
    }
}
