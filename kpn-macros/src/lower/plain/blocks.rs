//! Cuts a block that holds a suspension point into regions.
//!
//! The statements up to the first point stay in the block, and end with a jump. The rest are dealt
//! out to later regions. After a statement that has a point somewhere inside, such as an `if`, the
//! paths through it meet again in a new region, its *join*.

use super::graph::Import;
use super::splitter::{Next, Splitter};
use crate::generated::name_at;
use crate::lower::items::{is_item, is_unique, repeated};
use crate::lower::markers::{marker, suspends};
use crate::lower::sugar;
use crate::scopes::spelling;
use crate::syntax::attributes;
use crate::visitors::visit_mut::VisitMut;
use proc_macro2::TokenStream;
use std::collections::VecDeque;
use std::mem;
use syn::spanned::Spanned;
use syn::{Attribute, Block, Expr, Item, Pat, Stmt};

/// The statements of a block, as they are dealt out to regions.
struct Pieces {
    /// The statements that have not been walked yet.
    rest: VecDeque<Stmt>,
    /// Those of the region that is being walked.
    current: Vec<Stmt>,
    /// The statements that stay in the block, once it has been cut.
    first: Option<Vec<Stmt>>,
}

impl Splitter {
    /// Notes that control never reaches the end of `piece`.
    fn ends_in_jump(&mut self, piece: &[Stmt]) {
        for statement in piece {
            if let Stmt::Expr(expr, _) = statement
                && let Some(site) = marker("site", expr)
            {
                self.graph.sites[site].falls_through = false;
            }
        }
    }

    /// Ends the current piece, which has jumped, and goes on in `region`.
    fn cut(&mut self, pieces: &mut Pieces, region: usize) {
        let piece = mem::take(&mut pieces.current);
        self.ends_in_jump(&piece);
        match pieces.first {
            None => pieces.first = Some(piece),
            Some(_) => self.finish(&piece),
        }
        self.begin(region);
    }

    /// Jumps to `region`, which gets the rest of the block.
    fn move_rest(&mut self, pieces: &mut Pieces, region: usize) {
        let exit = self.exit(region, false);
        pieces.current.push(sugar::statement(exit));
        let hint = self.hint(true, || pieces.rest.iter().cloned().collect());
        pieces.current.extend(hint);
    }

    /// Walks a block that holds a suspension point. `bound` are the variables of its pattern.
    pub fn split_block(&mut self, block: &mut Block, next: Next, bound: &[usize]) {
        let (region, frame, branches) = (self.region, self.frame, self.branches);
        let (depth, imports, checks) = (self.items.len(), self.imports.len(), self.checks.len());
        let (items, rest): (Vec<Stmt>, Vec<Stmt>) =
            mem::take(&mut block.stmts).into_iter().partition(is_item);
        let mut pieces = Pieces { rest: rest.into(), current: Vec::new(), first: None };
        pieces.current.extend(self.site(bound, &[]));
        // The items get a frame of their own if one of them cannot be repeated. They also do in the
        // first region, outside any branch, where the extra jump moves nothing out of order.
        let is_at_start = self.graph.order.len() == 1 && branches == 0;
        if items.iter().any(is_unique) || !items.is_empty() && is_at_start {
            let inside = self.new_region();
            pieces.current.push(sugar::statement(self.exit(inside, false)));
            self.open_frame(code!(#(#items)*));
            self.note_imports(&items, Some(self.frame));
            self.cut(&mut pieces, inside);
        } else if !items.is_empty() {
            self.note_imports(&items, None);
            self.graph.repeated_words.extend(items.iter().filter_map(
                |statement| match statement {
                    Stmt::Item(syn::Item::Fn(it)) => Some(spelling(&it.sig.ident)),
                    _ => None,
                },
            ));
            let items: Vec<_> = items.into_iter().map(repeated).collect();
            self.items.push(code!(#(#items)*));
            pieces.current.splice(..0, items);
        }
        while let Some(statement) = pieces.rest.pop_front() {
            let lints = self.lints.len();
            self.split_statement(statement, &mut pieces, next);
            self.lints.truncate(lints);
        }
        self.checks.truncate(checks);
        if self.has_jumped() {
            self.ends_in_jump(&pieces.current);
        }
        block.stmts = match pieces.first {
            None => pieces.current,
            Some(first) => {
                self.complete(pieces.current, next);
                (self.region, self.assigned) = (region, None);
                first
            }
        };
        (self.frame, self.branches) = (frame, branches);
        self.items.truncate(depth);
        self.imports.truncate(imports);
    }

    /// Records the imports among `items`. They stand at the top of `frame`, or else are repeated.
    fn note_imports(&mut self, items: &[Stmt], frame: Option<usize>) {
        for statement in items {
            if let Stmt::Item(Item::Use(item)) = statement {
                let earlier = self.graph.names.len();
                self.imports.push(Import { item: item.clone(), earlier, frame });
            }
        }
    }

    /// Walks one statement, and adds it to the current piece or to a later one.
    fn split_statement(&mut self, mut statement: Stmt, pieces: &mut Pieces, next: Next) {
        let is_last = pieces.rest.is_empty();
        attributes::of_statement(&mut statement).into_iter().for_each(|it| attributes::relax(it));
        match &mut statement {
            Stmt::Expr(expr, _) if let Some(point) = marker("point", expr) => {
                let region = self.point(point);
                self.move_rest(pieces, region);
                return self.cut(pieces, region);
            }
            Stmt::Local(local) => {
                if let Some(init) = &mut local.init {
                    let expected = match &local.pat {
                        Pat::Type(syn::PatType { ty, .. }) => Some(ty),
                        _ => None,
                    };
                    let expect = |value| code!(let _: &__kahn::Option<#expected> = #value;);
                    self.operand(&mut init.expr, &local.attrs, pieces, |value| {
                        expected.map(|_| expect(value))
                    });
                    if let Some((keyword, otherwise)) = &mut init.diverge {
                        let never = Some(Next::Never(keyword.span));
                        self.perhaps(|this| this.value(otherwise, never));
                    }
                }
                let bound = self.local(local);
                pieces.current.push(statement);
                return pieces.current.extend(self.site(&bound, &pieces.current));
            }
            Stmt::Expr(Expr::Assign(syn::ExprAssign { left, right, .. }), _) if suspends(right) => {
                self.assignment(left, right, pieces);
            }
            Stmt::Expr(Expr::Binary(syn::ExprBinary { left, right, .. }), _) if suspends(right) => {
                self.operand(right, &[], pieces, |_| None);
                self.visit_expr_mut(left);
            }
            Stmt::Expr(expr, None) if is_last => self.expr(expr, Some(next)),
            Stmt::Expr(expr, Some(_))
                if matches!(
                    expr,
                    Expr::Match(_) | Expr::If(_) | Expr::Block(_) | Expr::Loop(_)
                ) =>
            {
                self.operand(expr, &[], pieces, |_| None);
            }
            Stmt::Expr(expr, _) if suspends(expr) => {
                let join = self.new_region();
                self.branch(|this| this.expr(expr, Some(Next::Region(join, false))));
                if self.graph.regions[join].is_reached {
                    let head = self
                        .deliver(mem::replace(expr, Expr::PLACEHOLDER), Next::Region(join, false));
                    return self.join(head, join, pieces);
                }
            }
            Stmt::Macro(call) => {
                pieces.current.extend(self.rebinding_check(&call.mac));
                self.visit_stmt_mut(&mut statement);
            }
            Stmt::Item(syn::Item::Macro(_)) => {
                self.visit_stmt_mut(&mut statement);
                statement = repeated(statement);
            }
            _ => self.visit_stmt_mut(&mut statement),
        }
        pieces.current.push(statement);
    }

    /// Walks an expression on whose value, or on whose diverging, the types around it depend.
    fn value(&mut self, expr: &mut Expr, next: Option<Next>) {
        let outer = mem::replace(&mut self.is_in_value, true);
        self.branch(|this| this.expr(expr, next));
        self.is_in_value = outer;
    }

    /// Ends the current piece with `head`, and goes on in the region `join`.
    fn join(&mut self, head: Vec<Stmt>, join: usize, pieces: &mut Pieces) {
        pieces.current.extend(head);
        self.cut(pieces, join);
    }

    /// Walks an assignment whose right side holds a suspension point.
    fn assignment(&mut self, left: &mut Expr, right: &mut Expr, pieces: &mut Pieces) {
        // The place gives the branches their type, and with it their coercions.
        let is_place =
            matches!(left, Expr::Path(_) | Expr::Field(_) | Expr::Index(_) | Expr::Unary(_));
        let mut place = left.clone();
        if is_place {
            self.perhaps(|this| {
                this.assigned = None;
                this.visit_expr_mut(&mut place);
            });
        }
        let attrs = attributes::take(&mut place);
        let never = sugar::never_passed();
        let expect = |value| code!(if false { #never #place = __kahn::take(#value); });
        self.operand(right, &attrs, pieces, |value| is_place.then(|| expect(value)));
        self.write(left);
    }

    /// Walks an expression whose value its statement needs. If the value can come from a later
    /// region, the statement moves to the region after, and `expect` may tell the value's type.
    fn operand(
        &mut self,
        expr: &mut Expr,
        attrs: &[Attribute],
        pieces: &mut Pieces,
        expect: impl FnOnce(syn::Ident) -> Option<TokenStream>,
    ) {
        if !suspends(expr) {
            return self.visit_expr_mut(expr);
        }
        let (join, lints) = (self.new_region(), self.lints.len());
        let (next, value) = (Next::Region(join, true), name_at("value", join, expr.span()));
        self.graph.frames[self.frame].values.push(join);
        self.lints.extend(attributes::lint_levels(attrs));
        self.value(expr, Some(next));
        let lints = self.lints.split_off(lints);
        if self.graph.regions[join].is_reached {
            let take = Expr::Verbatim(code_at!(value.span()=> __kahn::take(#value)));
            let head = self.deliver(mem::replace(expr, take), next);
            pieces.current.extend(expect(value).map(sugar::opaque));
            self.join(vec![sugar::statement(sugar::with_attributes(lints, head))], join, pieces);
        }
    }
}
