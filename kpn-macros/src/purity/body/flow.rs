//! The statements and the control flow on the whitelist.

use super::{Meaning, Proof, require};
use crate::generated::{self, name_at};
use crate::lower::sugar;
use crate::purity::types::Known;
use crate::scopes::{is_binding, spelling};
use crate::syntax::{attributes, select, statements};
use proc_macro2::Ident;
use syn::spanned::Spanned;
use syn::{Block, Expr, Local, Pat, Stmt};

impl Proof<'_> {
    pub(super) fn block(&mut self, block: &mut Block) -> Option<Known> {
        self.scoped(|this| {
            for statement in &block.stmts {
                match statement {
                    Stmt::Item(syn::Item::Const(it)) => {
                        require(it.attrs.iter().all(attributes::is_lint_level))?;
                        let known = this.ty(&it.ty)?;
                        // Unlike a variable, an item is not hygienic, and would hide a child.
                        require(!this.children.contains(&it.ident))?;
                        this.declare(&it.ident, Meaning::Value(known));
                    }
                    Stmt::Item(_) | Stmt::Macro(_) => return None,
                    _ => {}
                }
            }
            let mut value = Known::Nothing;
            for statement in &mut block.stmts {
                value = match statement {
                    Stmt::Local(local) => this.local(local).map(|()| Known::Nothing)?,
                    Stmt::Expr(expr, None) => this.expr(expr)?,
                    Stmt::Expr(expr, Some(_)) => this.expr(expr).map(|_| Known::Nothing)?,
                    _ => value,
                };
            }
            Some(value)
        })
    }

    fn local(&mut self, local: &mut Local) -> Option<()> {
        require(local.attrs.iter().all(attributes::is_lint_level))?;
        if let Some(declaration) = statements::channel(local) {
            self.all(&mut declaration.args)?;
            let Pat::Ident(name) = &local.pat else { return None };
            self.declare(&name.ident, Meaning::Channel(Known::Nothing));
            return Some(());
        }
        let Some(init) = &mut local.init else {
            // Without a type, `let x;` could name a unit struct.
            require(matches!(local.pat, Pat::Type(_)))?;
            return self.bind(&local.pat, Known::Nothing);
        };
        let known = match statements::arrow(&mut init.expr) {
            Some((_, source)) => self.channel(source)?,
            None => self.expr(&mut init.expr)?,
        };
        self.all(init.diverge.iter_mut().map(|(_, otherwise)| &mut **otherwise))?;
        match &local.pat {
            // A plain process would take the name for a constant's.
            Pat::Ident(it) if !is_binding(it) => None,
            // A constant that is kept and not used is a guard, which must last to its scope's end.
            Pat::Ident(it)
                if matches!(known, Known::OfConstant(_))
                    && spelling(&it.ident).starts_with('_') =>
            {
                None
            }
            pattern => self.bind(pattern, known),
        }
    }

    /// An assignment, or a channel statement, which the parser has spelt as one.
    pub(super) fn assignment(&mut self, expr: &mut Expr) -> Option<()> {
        let Expr::Assign(syn::ExprAssign { left, right, .. }) = expr else { return None };
        let given = match statements::arrow(right) {
            // rustc types the left side first, and so knows nothing there of the right.
            None => self.place(left).and_then(|()| self.expr(right))?,
            Some((_, source)) if !self.is_channel(left) => {
                self.place(left).and_then(|()| self.channel(source))?
            }
            Some((_, source)) if self.is_channel(source) => {
                return self.channel(left).and(self.channel(source)).map(drop);
            }
            Some((_, value)) => {
                self.channel(left)?;
                let Some(items) = statements::items(value) else {
                    return self.expr(value).map(drop);
                };
                self.expr(items)?;
                // Snapshots name a durable process's statements, so those stay as they are.
                if !self.is_durable {
                    *expr = one_by_one(left, items);
                }
                return Some(());
            }
        };
        self.learn(left, given);
        Some(())
    }

    fn place(&mut self, place: &mut Expr) -> Option<()> {
        match place {
            Expr::Infer(_) => Some(()),
            Expr::Tuple(it) => it.elems.iter_mut().try_for_each(|part| self.place(part)),
            _ => self.expr(place).map(drop),
        }
    }

    pub(super) fn control(&mut self, expr: &mut Expr) -> Option<Known> {
        match expr {
            Expr::Block(it) if statements::reconfigure(it).is_some() => {
                let outer = std::mem::replace(&mut self.is_reconfiguring, true);
                self.block(&mut it.block)?;
                self.is_reconfiguring = outer;
            }
            Expr::Block(it) => return self.block(&mut it.block),
            Expr::If(it) => {
                let first = self.scoped(|this| {
                    this.expr(&mut it.cond)?;
                    this.block(&mut it.then_branch)
                })?;
                let others = self.all(it.else_branch.iter_mut().map(|(_, other)| &mut **other))?;
                return Some(others.into_iter().fold(first, Known::meet));
            }
            Expr::Let(it) => {
                let known = self.expr(&mut it.expr)?;
                self.bind(&it.pat, known)?;
            }
            // A replay could choose another arm.
            Expr::Match(it) if select::keyword(it).is_some() => return None,
            Expr::Match(it) => {
                let (known, mut result) = (self.expr(&mut it.expr)?, Known::Nothing);
                for arm in &mut it.arms {
                    result = result.meet(self.scoped(|this| {
                        this.bind(&arm.pat, known.clone())?;
                        this.expr(&mut arm.body)
                    })?);
                }
                return Some(result);
            }
            Expr::Loop(it) => _ = self.block(&mut it.body)?,
            Expr::While(it) => self.scoped(|this| {
                this.expr(&mut it.cond)?;
                this.block(&mut it.body).map(drop)
            })?,
            Expr::ForLoop(it) => self.scoped(|this| {
                this.loop_variable(&it.pat, &mut it.expr)?;
                this.block(&mut it.body).map(drop)
            })?,
            Expr::Break(syn::ExprBreak { expr, .. })
            | Expr::Return(syn::ExprReturn { expr, .. }) => {
                self.all(expr.as_deref_mut())?;
            }
            Expr::Continue(_) => {}
            // A `;` by itself.
            Expr::Verbatim(tokens) if tokens.is_empty() => {}
            _ => return None,
        }
        Some(Known::Nothing)
    }

    /// Checks what a `for` runs over, and binds its pattern.
    fn loop_variable(&mut self, mut pattern: &Pat, items: &mut Expr) -> Option<()> {
        let mut source = &*items;
        while let Expr::MethodCall(call) = source {
            source = &call.receiver;
        }
        if !self.is_channel(source) {
            let item = self.expr(items)?.item();
            return self.bind(pattern, item);
        }
        // The checker refuses any method that a loop over a channel cannot have.
        let (mut source, mut is_sliced, mut is_enumerated) = (items, false, false);
        while let Expr::MethodCall(call) = source {
            self.all(&mut call.args)?;
            match call.method.to_string().as_str() {
                "enumerate" => is_enumerated = true,
                "windows" | "step_by" | "chunks" | "overlap" => is_sliced = true,
                _ => return None,
            }
            source = &mut call.receiver;
        }
        let token = self.channel(source)?;
        if is_enumerated {
            let Pat::Tuple(pair) = pattern else { return None };
            let [number, item] = Vec::from_iter(&pair.elems)[..] else { return None };
            require(!matches!(number, Pat::Rest(_)))?;
            self.bind(number, Known::named("usize"))?;
            pattern = item;
        }
        match pattern {
            _ if !is_sliced => self.bind(pattern, token),
            Pat::Wild(_) => Some(()),
            Pat::Ident(it) if is_binding(it) && it.mutability.is_none() && it.subpat.is_none() => {
                require(it.by_ref.is_none())?;
                self.declare(&it.ident, Meaning::Slice(token));
                Some(())
            }
            _ => None,
        }
    }
}

/// The `for` that `target <- ..items` means. A plain process would otherwise run the iterator to
/// its end at once, whatever the capacity.
fn one_by_one(target: &mut Expr, items: &Expr) -> Expr {
    let (span, mut statements) = (target.span(), Vec::new());
    let attrs = attributes::take(target);
    let mut channel = &mut *target;
    while let Expr::Group(fragment) = channel {
        channel = &mut fragment.expr;
    }
    if let Expr::Index(syn::ExprIndex { index, .. }) = channel {
        let lane = name_at("target", 0, span);
        let mut local: Stmt = tree_at!(span=> let #lane = (););
        if let Stmt::Local(Local { init: Some(init), .. }) = &mut local {
            init.expr = std::mem::replace(index, tree_at!(span=> #lane));
        }
        statements.push(local);
    }
    let item = Ident::new("__kahn_item", generated::at(span));
    let mut repeat: syn::ExprForLoop =
        tree_at!(span=> for #item in () { #target = __kahn_arrow = #item; });
    *repeat.expr = items.clone();
    sugar::allow_parentheses(&mut repeat.expr);
    statements.push(Stmt::Expr(Expr::ForLoop(repeat), Some(syn::Token![;](generated::at(span)))));
    sugar::with_attributes(attrs, statements)
}
