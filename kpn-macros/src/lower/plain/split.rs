//! Cuts the blocks that hold suspension points into regions.

use super::Initial;
use super::graph::{Child, Exit, Frame, Graph, Hint, Meaning, Region, Variable};
use super::imports::Import;
use super::items::repeated;
use super::loops::Target;
use super::queries::{is_item, is_unique, marker, suspends};
use crate::generated::{name, name_at, number_of};
use crate::lower::sugar;
use crate::scopes::{Scopes, spelling};
use crate::syntax::attributes;
use crate::syntax::tokens::any_word;
use crate::visitors::visit_mut::VisitMut;
use fixedbitset::FixedBitSet;
use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use std::collections::VecDeque;
use std::mem;
use syn::spanned::Spanned;
use syn::{Attribute, Block, Expr, Pat, Stmt};

pub struct Splitter {
    pub graph: Graph,
    pub scopes: Scopes<usize>,
    /// The names in scope, in order.
    pub in_scope: Vec<usize>,
    pub region: usize,
    pub frame: usize,
    /// The variables that every path from the region's start assigns; none if no path leads here.
    pub assigned: Option<FixedBitSet>,
    pub targets: Vec<Target>,
    pub in_closure: bool,
    pub is_durable: bool,
    /// Whether a call has been taken to diverge by its name alone, which the user may have reused.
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
    pub checks: Vec<usize>,
    pub lints: Vec<Attribute>,
    items: Vec<TokenStream>,
    pub imports: Vec<Import>,
}

/// What follows a piece of code, for the parts of it that are moved to later regions.
#[derive(Clone, Copy)]
pub enum Next {
    /// A region, with whether it takes the code's value.
    Region(usize, bool),
    /// Nothing: the compiler must find that the code, which starts here, diverges.
    Never(Span),
    /// Nothing: the code is known to jump.
    Unreached,
}

pub fn split(arguments: &[Initial], mut body: Block, is_durable: bool) -> Graph {
    let mut splitter = Splitter {
        graph: Graph { frames: vec![Frame::default()], ..Graph::default() },
        scopes: Scopes::new(),
        in_scope: Vec::new(),
        region: 0,
        frame: 0,
        assigned: None,
        targets: Vec::new(),
        in_closure: false,
        is_durable,
        trusts_names: false,
        is_in_value: false,
        hint: None,
        open_hints: Vec::new(),
        branches: 0,
        checks: Vec::new(),
        lints: Vec::new(),
        items: Vec::new(),
        imports: Vec::new(),
    };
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

/// The statements of a block, as they are dealt out to regions.
struct Pieces {
    rest: VecDeque<Stmt>,
    current: Vec<Stmt>,
    /// The statements that stay in the block, once it has been cut.
    first: Option<Vec<Stmt>>,
}

impl Splitter {
    pub fn new_region(&mut self) -> usize {
        self.graph.regions.push(Region::default());
        self.graph.regions.len() - 1
    }

    pub fn open_frame(&mut self, items: TokenStream) {
        let frame = self.graph.frames.len();
        self.graph.frames.push(Frame { parent: Some(self.frame), items, ..Frame::default() });
        self.graph.frames[self.frame].children.push(Child::Frame(frame));
        self.frame = frame;
    }

    pub fn begin(&mut self, region: usize) {
        self.graph.order.push(region);
        self.graph.frames[self.frame].children.push(Child::Region(region));
        let it = &mut self.graph.regions[region];
        (it.frame, it.lints, it.items) = (self.frame, self.lints.clone(), self.items.clone());
        it.imports = self.imports.clone();
        (self.region, self.assigned, self.branches) = (region, Some(FixedBitSet::default()), 0);
    }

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

    /// Hands the value of `expr`, which has been walked, to what follows.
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

    fn finish(&mut self, statements: &[Stmt]) {
        let region = &mut self.graph.regions[self.region];
        region.only_exit = only_exit_of(statements);
        region.code = code!(#(#statements)*);
        self.open_hints.retain(|hint| self.graph.hints[*hint].region != self.region);
    }

    /// Whether rustc too finds that no path leads here.
    fn has_jumped(&self) -> bool {
        self.assigned.is_none() && !self.trusts_names
    }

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

    /// Walks a copy of `moved`, if code that is still to come in this region could depend on it.
    /// With `has_value`, the copy gives its block a type too.
    pub fn hint(&mut self, has_value: bool, moved: impl FnOnce() -> Vec<Stmt>) -> Option<Stmt> {
        let mut copy = sugar::braces((self.branches > 0).then(moved)?);
        if copy.stmts.is_empty() || copy.stmts.iter().any(is_unique) {
            return None;
        }
        let (assigned, id) = (self.assigned.take(), self.graph.hints.len());
        self.hint = Some(FixedBitSet::default());
        self.visit_block_mut(&mut copy);
        let mentioned = self.hint.take()?;
        self.assigned = assigned;
        let code = if has_value {
            code!(#copy)
        } else {
            let copy = sugar::may_diverge(code!({ #copy; }));
            code!(#copy __kahn::unreachable())
        };
        self.graph.hints.push(Hint {
            region: self.region,
            code,
            mentioned,
            is_needed: false,
            has_value,
        });
        self.open_hints.push(id);
        Some(sugar::opaque(name("hint", id).into_token_stream()))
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
        if items.iter().any(is_unique)
            || !items.is_empty() && self.graph.order.len() == 1 && branches == 0
        {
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

    fn value(&mut self, expr: &mut Expr, next: Option<Next>) {
        let outer = mem::replace(&mut self.is_in_value, true);
        self.branch(|this| this.expr(expr, next));
        self.is_in_value = outer;
    }

    fn join(&mut self, head: Vec<Stmt>, join: usize, pieces: &mut Pieces) {
        pieces.current.extend(head);
        self.cut(pieces, join);
    }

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

fn has_hint(expr: &Expr) -> bool {
    any_word(expr.to_token_stream(), &|word| number_of("hint", word).is_some())
}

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
