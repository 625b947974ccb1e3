//! Which processes hold a generic type with a lifetime, such as `&'static [T]`, while they wait.
//!
//! Only those need its bounds for every lifetime, which asks more of their callers. The syntax
//! decides, and in doubt it says no: a body can be given a bound, but a caller may have none to give.

use super::bounds::has_lifetimes;
use crate::syntax::statements::{arrow_marker, items, reconfigure};
use crate::syntax::tokens::any_word;
use crate::syntax::{Kind, Process, Role, Signature};
use proc_macro2::Ident;
use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, Pat, Type};

/// Types that are known to need dropping, and so are held to the end of their scope.
const OWNERS: [&str; 5] = ["Arc", "Box", "Cow", "Vec", "VecDeque"];

/// The methods of a slice whose result goes on borrowing it, by the start of their names.
const BORROWING: [&str; 6] = ["iter", "into_iter", "chunks", "rchunks", "windows", "split"];

/// The methods of an iterator whose result holds it.
const ADAPTERS: &str = "chain cloned copied cycle enumerate filter filter_map flat_map flatten map \
    peekable rev skip skip_while step_by take take_while zip";

/// The exclusive processes that hold such a type, and the processes that may become one of those.
pub fn holders(processes: &[Process]) -> Vec<&Ident> {
    let bodies = processes.iter().filter_map(|it| Some((&it.signature, it.body.as_ref()?)));
    let (mut found, mut others): (Vec<_>, Vec<_>) = bodies
        .filter(|(signature, _)| signature.generics.type_params().next().is_some())
        .partition(|(signature, body)| signature.kind == Kind::Exclusive && holds(signature, body));
    while let Some(parent) = others.iter().position(|(_, body)| {
        any_word(body.to_token_stream(), &|word| found.iter().any(|(it, _)| it.name == word))
    }) {
        found.push(others.swap_remove(parent));
    }
    found.into_iter().map(|(signature, _)| &signature.name).collect()
}

fn holds(signature: &Signature, body: &Block) -> bool {
    let mut walk = Walk { signature, variables: Vec::new(), is_held: false };
    for parameter in &signature.parameters {
        if let Role::Value { pattern, ty, .. } = &parameter.role {
            walk.bind(pattern, walk.holding(ty));
        }
    }
    walk.visit_block_mut(&mut body.clone());
    walk.is_held
}

/// How long a variable of such a type is held.
#[derive(Clone, Copy, PartialEq)]
enum Holding {
    UntilLastUse,
    UntilMoved,
}

#[derive(Clone, PartialEq)]
struct Variable {
    /// None for the iterator of a `for`.
    name: Option<Ident>,
    /// None if it has another type.
    holding: Option<Holding>,
    has_waited: bool,
}

/// Goes through a body in the order of its evaluation.
struct Walk<'a> {
    signature: &'a Signature,
    /// Those in scope, innermost last.
    variables: Vec<Variable>,
    is_held: bool,
}

impl Walk<'_> {
    fn holding(&self, ty: &Type) -> Option<Holding> {
        let owns = matches!(ty, Type::Path(it)
            if it.path.segments.last().is_some_and(|last| OWNERS.iter().any(|it| last.ident == it)));
        let holding = if owns { Holding::UntilMoved } else { Holding::UntilLastUse };
        has_lifetimes(ty, &self.signature.generics).then_some(holding)
    }

    fn bind(&mut self, pattern: &Pat, holding: Option<Holding>) {
        match pattern {
            Pat::Ident(it) => self.declare(Some(it.ident.clone()), holding),
            Pat::Type(it) => self.bind(&it.pat, holding),
            _ => self.visit_pat_mut(&mut pattern.clone()),
        }
    }

    fn declare(&mut self, name: Option<Ident>, holding: Option<Holding>) {
        self.variables.push(Variable { name, holding, has_waited: false });
    }

    fn variable(&mut self, expr: &Expr) -> Option<&mut Variable> {
        let Expr::Path(path) = expr else { return None };
        let name = path.path.get_ident()?;
        self.variables.iter_mut().rfind(|it| it.name.as_ref() == Some(name))
    }

    /// If `expr` is a channel: how its tokens are held, and whether it is taken in slices.
    fn channel(&mut self, expr: &Expr) -> Option<(Option<Holding>, bool)> {
        match expr {
            Expr::Index(lane) => self.channel(&lane.expr),
            Expr::MethodCall(call) => {
                let (holding, is_sliced) = self.channel(&call.receiver)?;
                Some((holding, is_sliced || call.method == "chunks" || call.method == "windows"))
            }
            Expr::Path(path) if self.variable(expr).is_none() => {
                let port = self.signature.ports().find(|port| path.path.is_ident(&port.name))?;
                Some((self.holding(&port.token), false))
            }
            _ => None,
        }
    }

    /// Whether `expr` is a variable of such a type, or plainly borrows from one.
    fn borrows(&mut self, expr: &Expr) -> bool {
        match expr {
            Expr::Reference(it) => match &*it.expr {
                Expr::Index(part) => self.borrows(&part.expr),
                whole => self.borrows(whole),
            },
            Expr::MethodCall(call) => {
                let method = call.method.to_string();
                let keeps = match &*call.receiver {
                    Expr::MethodCall(_) => ADAPTERS.split(' ').any(|it| it == method),
                    _ => BORROWING.iter().any(|start| method.starts_with(start)),
                };
                keeps && self.borrows(&call.receiver)
            }
            _ => self.variable(expr).is_some_and(|it| it.holding.is_some()),
        }
    }

    fn wait(&mut self) {
        for variable in &mut self.variables {
            variable.has_waited = true;
            self.is_held |= variable.holding == Some(Holding::UntilMoved);
        }
    }

    /// Visits an operand that is passed by value.
    fn pass(&mut self, expr: &mut Expr) {
        self.visit_expr_mut(expr);
        if let Some(Variable { holding: Some(holding), .. }) = self.variable(expr) {
            *holding = Holding::UntilLastUse;
        }
    }

    fn scope(&mut self, visit: impl FnOnce(&mut Self)) {
        let outer = self.variables.len();
        visit(self);
        self.variables.truncate(outer);
    }

    fn branches<B>(
        &mut self,
        branches: impl Iterator<Item = B>,
        mut visit: impl FnMut(&mut Self, B),
    ) {
        let before = self.variables.clone();
        let mut after = before.clone();
        after.iter_mut().for_each(|it| it.has_waited = false);
        for branch in branches {
            self.variables.clone_from(&before);
            visit(self, branch);
            for (after, own) in after.iter_mut().zip(&self.variables) {
                after.has_waited |= own.has_waited;
                if own.holding != Some(Holding::UntilMoved) {
                    after.holding = own.holding;
                }
            }
        }
        self.variables = after;
    }

    /// Visits a loop's turn, and a second one if the first has waited.
    fn repeat(&mut self, mut turn: impl FnMut(&mut Self)) {
        let before = self.variables.clone();
        self.scope(&mut turn);
        if self.variables.iter().zip(before).any(|(now, then)| now.has_waited && !then.has_waited) {
            self.scope(turn);
        }
    }

    fn for_loop(&mut self, repeat: &mut syn::ExprForLoop) {
        self.visit_expr_mut(&mut repeat.expr);
        let (channel, iterator) = (self.channel(&repeat.expr), self.variables.len());
        let borrows = self.borrows(&repeat.expr);
        self.declare(None, None);
        self.repeat(|this| {
            this.is_held |= borrows && this.variables[iterator].has_waited;
            if let Some((holding, is_sliced)) = channel {
                this.is_held |= is_sliced && holding.is_some();
                this.wait();
            }
            this.bind(&repeat.pat, channel.and_then(|(holding, _)| holding));
            this.visit_block_mut(&mut repeat.body);
        });
        self.variables.truncate(iterator);
    }
}

impl VisitMut for Walk<'_> {
    fn visit_block_mut(&mut self, block: &mut Block) {
        self.scope(|this| visit_mut::visit_block_mut(this, block));
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}

    fn visit_pat_ident_mut(&mut self, pattern: &mut syn::PatIdent) {
        self.declare(Some(pattern.ident.clone()), None);
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        let mut holding = None;
        if let Some(init) = &mut local.init {
            holding = match &*init.expr {
                Expr::Assign(receive) => self.channel(&receive.right).and_then(|it| it.0),
                value => self.borrows(value).then_some(Holding::UntilLastUse),
            };
            self.pass(&mut init.expr);
        }
        self.bind(&local.pat, holding);
    }

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Path(_) => {
                let variable = self.variable(expr);
                self.is_held |= variable.is_some_and(|it| it.holding.is_some() && it.has_waited);
            }
            Expr::Assign(assign) => {
                // `v <- ..items` holds its iterator while it waits.
                if let Some(items) = items(&mut assign.right) {
                    self.is_held |= self.borrows(items);
                }
                self.pass(&mut assign.right);
                if arrow_marker(&assign.left).is_some() {
                    self.wait();
                } else if let Some(variable) = self.variable(&assign.left) {
                    variable.has_waited = false;
                } else {
                    self.visit_expr_mut(&mut assign.left);
                }
            }
            Expr::Call(call) => {
                self.visit_expr_mut(&mut call.func);
                call.args.iter_mut().for_each(|argument| self.pass(argument));
            }
            Expr::If(choice) => self.scope(|this| {
                this.visit_expr_mut(&mut choice.cond);
                this.branches([true, false].into_iter(), |this, is_met| {
                    match (is_met, &mut choice.else_branch) {
                        (true, _) => this.visit_block_mut(&mut choice.then_branch),
                        (false, Some((_, otherwise))) => this.visit_expr_mut(otherwise),
                        (false, None) => {}
                    }
                });
            }),
            Expr::Match(choice) => {
                self.visit_expr_mut(&mut choice.expr);
                if crate::syntax::select::keyword(choice).is_some() {
                    self.wait();
                }
                self.branches(choice.arms.iter_mut(), Self::visit_arm_mut);
            }
            Expr::ForLoop(repeat) => self.for_loop(repeat),
            Expr::Loop(_) | Expr::While(_) => {
                self.repeat(|this| visit_mut::visit_expr_mut(this, expr));
            }
            Expr::Closure(_) => self.scope(|this| visit_mut::visit_expr_mut(this, expr)),
            _ => {
                visit_mut::visit_expr_mut(self, expr);
                let leaves = match expr {
                    Expr::Block(block) => reconfigure(block).is_some(),
                    _ => matches!(expr, Expr::Return(_) | Expr::Break(_)),
                };
                if leaves {
                    self.variables.iter_mut().for_each(|it| it.has_waited = false);
                }
            }
        }
    }
}
