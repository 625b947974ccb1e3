//! The whitelist. Each function returns `None` as soon as it meets something that is not on it.

use super::methods;
use super::types::Known;
use crate::generated::{self, name_at};
use crate::lower::sugar;
use crate::scopes::{Found, Scopes, is_binding, spelling};
use crate::syntax::{Role, Signature, attributes, scalars, statements};
use proc_macro2::{Ident, Span, TokenStream};
use quote::ToTokens;
use std::collections::HashSet;
use syn::spanned::Spanned;
use syn::{BinOp, Block, Expr, ExprCall, ExprMethodCall, Lit, Local, Pat, Path, Stmt, Type, UnOp};

/// What a name stands for.
#[derive(Clone)]
enum Meaning {
    Value(Known),
    /// A channel parameter or a declared channel, with the type of its tokens.
    Channel(Known),
    /// The slice of a loop over `windows` or `chunks`. It may only be indexed and measured, since a
    /// plain process could not keep another borrow of it.
    Slice(Known),
    /// A capitalised name in a pattern, which may be a constant or a new variable.
    Doubtful,
}

struct Proof<'a> {
    name: &'a Ident,
    /// The processes that `reconfigure` may start.
    children: &'a [Ident],
    /// Indices into `meanings`.
    scopes: Scopes<usize>,
    meanings: Vec<Meaning>,
    /// What must hold of the types, and the same as text, so that each is asked once.
    conditions: Vec<TokenStream>,
    asked: HashSet<String>,
    is_durable: bool,
    is_reconfiguring: bool,
}

/// The condition under which the process is pure, if its syntax is on the whitelist.
pub fn prove(signature: &Signature, body: &mut Block, children: &[Ident]) -> Option<TokenStream> {
    let generics = &signature.generics;
    require(generics.const_params().count() == generics.params.len())?;
    let mut proof = Proof {
        name: &signature.name,
        children,
        scopes: Scopes::new(),
        meanings: Vec::new(),
        conditions: Vec::new(),
        asked: HashSet::new(),
        is_durable: signature.durable.is_some(),
        is_reconfiguring: false,
    };
    for parameter in &signature.parameters {
        match &parameter.role {
            Role::Port(port) => {
                let token = proof.ty(&port.token)?;
                proof.declare(&port.name, Meaning::Channel(token));
            }
            Role::Value { pattern, ty, .. } => {
                let known = proof.ty(ty)?;
                proof.bind(pattern, known)?;
            }
            Role::Malformed => return None,
        }
    }
    proof.block(body)?;
    let conditions = proof.conditions;
    Some(code!(true #(&& #conditions)*))
}

fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}

/// Whether `path` is named as a constant is, and has the same type wherever it is written. That of
/// `None` or of `Trait::MAX` would depend on what is around it.
fn is_constant(path: &Path) -> bool {
    let mut names = path.segments.iter().map(|segment| spelling(&segment.ident));
    path.segments.iter().all(|segment| segment.arguments.is_none())
        && names.next_back().is_some_and(|name| !name.contains(char::is_lowercase))
        && names.all(|module| !module.contains(char::is_uppercase))
}

impl Proof<'_> {
    fn ask(&mut self, condition: TokenStream) {
        // Two paths that start with `$crate` may be spelt alike and still differ.
        let text = condition.to_string();
        if text.contains('$') || self.asked.insert(text) {
            self.conditions.push(condition);
        }
    }

    /// Asks that a constant be primitive, and in one of the runtime's classes of types.
    fn ask_about_constant(&mut self, path: &Path, class: &str) {
        let class = Ident::new(class, Span::mixed_site());
        self.ask(code!(({
            let __kahn_constant = __kahn::witness();
            if false { __kahn::witnessed(&__kahn_constant, &#path); }
            __kahn_constant.__kahn_is_primitive(__kahn::TypeClass::#class)
        })));
    }

    fn declare(&mut self, name: &Ident, meaning: Meaning) {
        self.scopes.declare(name, self.meanings.len());
        self.meanings.push(meaning);
    }

    /// What `expr` means, if it is a name from this process.
    fn meaning(&mut self, expr: &Expr) -> Option<&mut Meaning> {
        match expr {
            Expr::Group(fragment) => self.meaning(&fragment.expr),
            Expr::Path(path) if path.qself.is_none() => {
                let Found::Surely(index) = self.scopes.find(path.path.get_ident()?)? else {
                    return None;
                };
                Some(&mut self.meanings[index])
            }
            _ => None,
        }
    }

    fn scoped<T>(&mut self, prove: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let scope = self.scopes.enter();
        let result = prove(self);
        self.scopes.leave(scope);
        result
    }

    fn ty(&mut self, ty: &Type) -> Option<Known> {
        match ty {
            Type::Group(syn::TypeGroup { elem, .. }) | Type::Paren(syn::TypeParen { elem, .. }) => {
                self.ty(elem)
            }
            Type::Array(it) => Some(Known::Array(Box::new(self.ty(&it.elem)?))),
            Type::Tuple(it) => {
                it.elems.iter().map(|it| self.ty(it)).collect::<Option<_>>().map(Known::Tuple)
            }
            Type::Path(it) if it.qself.is_none() && scalars::is_type(ty) => self.scalar(&it.path),
            _ => None,
        }
    }

    /// The type that `path` seems to name. The condition asks whether it really does.
    fn scalar(&mut self, path: &Path) -> Option<Known> {
        let last = &path.segments.last()?.ident;
        let name = if last == "int" { "i64".to_owned() } else { last.to_string() };
        let meant = Ident::new(&name, Span::mixed_site());
        let meant = code!(::core::primitive::#meant);
        if path.to_token_stream().to_string() != meant.to_string() {
            self.ask(code!(__kahn::is_same::<#path, #meant>()));
        }
        Some(Known::Scalar(name))
    }

    fn bind(&mut self, pattern: &Pat, known: Known) -> Option<()> {
        match pattern {
            Pat::Ident(it) => {
                require(it.by_ref.is_none() && it.attrs.is_empty())?;
                it.subpat.iter().try_for_each(|(_, inner)| self.bind(inner, known.clone()))?;
                let meaning =
                    if is_binding(it) { Meaning::Value(known) } else { Meaning::Doubtful };
                self.declare(&it.ident, meaning);
            }
            Pat::Type(it) => {
                let known = self.ty(&it.ty)?;
                self.bind(&it.pat, known)?;
            }
            Pat::Paren(it) => self.bind(&it.pat, known)?,
            Pat::Guard(it) => {
                self.bind(&it.pat, known)?;
                self.expr(&mut it.guard.clone())?;
            }
            Pat::Or(it) => it.cases.iter().try_for_each(|case| self.bind(case, Known::Nothing))?,
            Pat::Tuple(it) => {
                let is_whole = !it.elems.iter().any(|part| matches!(part, Pat::Rest(_)));
                for (index, part) in it.elems.iter().enumerate() {
                    self.bind(part, if is_whole { known.field(index) } else { Known::Nothing })?;
                }
            }
            Pat::Slice(it) => {
                for part in &it.elems {
                    // `rest @ ..` is an array.
                    let is_one = matches!(part, Pat::Ident(it) if it.subpat.is_none());
                    self.bind(part, if is_one { known.clone().item() } else { Known::Nothing })?;
                }
            }
            // Matching a primitive value against a constant runs no code.
            Pat::Lit(_) | Pat::Range(_) | Pat::Path(_) | Pat::Wild(_) | Pat::Rest(_) => {}
            _ => return None,
        }
        Some(())
    }

    fn block(&mut self, block: &mut Block) -> Option<Known> {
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

    fn is_channel(&mut self, expr: &Expr) -> bool {
        match expr {
            Expr::Index(lane) => self.is_channel(&lane.expr),
            Expr::Group(fragment) => self.is_channel(&fragment.expr),
            _ => matches!(self.meaning(expr), Some(Meaning::Channel(_))),
        }
    }

    /// The token type of a channel, or of some lanes of one.
    fn channel(&mut self, expr: &mut Expr) -> Option<Known> {
        match expr {
            Expr::Index(lane) => {
                self.expr(&mut lane.index).and_then(|_| self.channel(&mut lane.expr))
            }
            Expr::Group(fragment) => self.channel(&mut fragment.expr),
            _ => match self.meaning(expr)? {
                Meaning::Channel(token) => Some(token.clone()),
                _ => None,
            },
        }
    }

    fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e mut Expr>) -> Option<Vec<Known>> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    /// The parts of a tuple or an array. A range is not `Copy`, and a plain process cannot keep a
    /// value that has lost a part.
    fn parts<'e>(&mut self, exprs: impl IntoIterator<Item = &'e mut Expr>) -> Option<Vec<Known>> {
        self.all(exprs).filter(|parts| !parts.iter().any(|part| matches!(part, Known::Range(_))))
    }

    fn expr(&mut self, expr: &mut Expr) -> Option<Known> {
        let attrs = attributes::of_expression(expr);
        require(attrs.is_none_or(|attrs| attrs.iter().all(attributes::is_lint_level)))?;
        Some(match expr {
            Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => {
                self.expr(expr)?
            }
            Expr::Lit(it) => literal(&it.lit)?,
            Expr::Path(_) => self.name(expr)?,
            Expr::Unary(it) if !matches!(it.op, UnOp::Deref(_)) => self.expr(&mut it.expr)?,
            Expr::Binary(it) => self.binary(it)?,
            Expr::Cast(it) => self.expr(&mut it.expr).and_then(|_| self.ty(&it.ty))?,
            Expr::Tuple(it) => Known::Tuple(self.parts(&mut it.elems)?),
            Expr::Array(it) => {
                let items = self.parts(&mut it.elems)?.into_iter();
                Known::Array(Box::new(items.fold(Known::Nothing, Known::meet)))
            }
            Expr::Repeat(it) => Known::Array(Box::new(self.expr(&mut it.expr)?)),
            Expr::Range(it) => {
                let ends =
                    self.all([&mut it.start, &mut it.end].into_iter().flatten().map(Box::as_mut))?;
                // A range without a start has no items, and so none of an iterator's methods.
                let ends = ends.into_iter().filter(|_| it.start.is_some());
                Known::Range(Box::new(ends.fold(Known::Nothing, Known::meet)))
            }
            Expr::Field(it) => match &it.member {
                syn::Member::Unnamed(number) => {
                    self.expr(&mut it.base)?.field(number.index as usize)
                }
                syn::Member::Named(_) => return None,
            },
            Expr::Index(it) => self.index(it)?,
            Expr::MethodCall(it) => self.method_call(it)?,
            Expr::Call(it) => self.call(it)?,
            Expr::Assign(_) => self.assignment(expr).map(|()| Known::Nothing)?,
            _ => self.control(expr)?,
        })
    }

    fn name(&mut self, expr: &Expr) -> Option<Known> {
        match (self.meaning(expr), expr) {
            (Some(Meaning::Value(known)), _) => Some(known.clone()),
            (None, Expr::Path(it)) if it.qself.is_none() && is_constant(&it.path) => {
                // A name that only hygiene keeps from being a variable is too doubtful.
                require(it.path.get_ident().is_none_or(|name| self.scopes.find(name).is_none()))?;
                self.ask_about_constant(&it.path, "INERT");
                Some(Known::OfConstant(it.path.clone()))
            }
            _ => None,
        }
    }

    fn binary(&mut self, binary: &mut syn::ExprBinary) -> Option<Known> {
        use BinOp::*;
        let (left, right) = (self.expr(&mut binary.left)?, self.expr(&mut binary.right)?);
        Some(match binary.op {
            And(_) | Or(_) | Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_) => Known::named("bool"),
            Shl(_) | Shr(_) => left,
            ShlAssign(_) | ShrAssign(_) => Known::Nothing,
            op if sugar::is_compound_assignment(op) => {
                self.learn(&binary.left, right);
                Known::Nothing
            }
            _ => left.meet(right),
        })
    }

    /// Notes the type of what a variable is given, as `sum += x` shows that of `let mut sum = 0.0`.
    fn learn(&mut self, place: &Expr, given: Known) {
        if let Some(Meaning::Value(known)) = self.meaning(place) {
            *known = known.clone().meet(given);
        }
    }

    fn index(&mut self, index: &mut syn::ExprIndex) -> Option<Known> {
        let whole = match self.meaning(&index.expr) {
            Some(Meaning::Slice(token)) => Known::Array(Box::new(token.clone())),
            _ => self.expr(&mut index.expr)?,
        };
        // A constant is never a range, and any other index that is not known may be one.
        let position = self.expr(&mut index.index)?;
        let is_one = position.is_integer() || matches!(position, Known::OfConstant(_));
        Some(if is_one { whole.item() } else { Known::Nothing })
    }

    fn method_call(&mut self, call: &mut ExprMethodCall) -> Option<Known> {
        let method = call.method.to_string();
        if let Some(Meaning::Channel(_) | Meaning::Slice(_)) = self.meaning(&call.receiver) {
            require(call.args.is_empty())?;
            return match method.as_str() {
                "len" => Some(Known::named("usize")),
                "is_empty" => Some(Known::named("bool")),
                _ => None,
            };
        }
        let receiver = self.expr(&mut call.receiver)?;
        let arguments = self.all(&mut call.args)?;
        if let Known::Range(item) = &receiver {
            // A range of anything else is no iterator, so the method would be a user's.
            match &**item {
                Known::OfConstant(path) => self.ask_about_constant(path, "INTEGER"),
                Known::Scalar(name) if name == "char" => {}
                item => require(item.is_integer())?,
            }
            return (method == "rev" || method == "step_by").then_some(receiver);
        }
        let (class, result) = methods::look_up(&method, &receiver)?;
        match &receiver {
            Known::Scalar(name) => require(methods::is_in(name, class))?,
            Known::OfConstant(path) => self.ask_about_constant(path, class),
            // Every integer has the methods of `Ord`, whose arguments have the receiver's type.
            Known::Integer if class == "SCALAR" => {
                return Some(arguments.into_iter().fold(result, Known::meet));
            }
            _ => return None,
        }
        Some(result)
    }

    /// An instance in `reconfigure`, which is the only call on the list.
    fn call(&mut self, call: &mut ExprCall) -> Option<Known> {
        let Expr::Path(syn::ExprPath { qself: None, path, .. }) = &*call.func else { return None };
        let [child] = Vec::from_iter(&path.segments)[..] else { return None };
        let is_child = path.leading_colon.is_none() && self.children.contains(&child.ident);
        require(self.is_reconfiguring && is_child && self.scopes.find(&child.ident).is_none())?;
        let (child, own) = (&child.ident, format!("{}::__kahn_own", spelling(self.name)));
        let name = spelling(child);
        self.ask(code!(({
            fn __kahn_own() {}
            __kahn::share_scope((#child, #name), (__kahn_own, #own))
        })));
        for argument in &mut call.args {
            if self.is_channel(argument) { self.channel(argument) } else { self.expr(argument) }?;
        }
        Some(Known::Nothing)
    }

    /// An assignment, or a channel statement, which the parser has spelt as one.
    fn assignment(&mut self, expr: &mut Expr) -> Option<()> {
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

    fn control(&mut self, expr: &mut Expr) -> Option<Known> {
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

fn literal(literal: &Lit) -> Option<Known> {
    Some(match literal {
        Lit::Int(it) if it.suffix().is_empty() => Known::Integer,
        Lit::Float(it) if it.suffix().is_empty() => Known::Nothing,
        Lit::Int(it) => Known::named(it.suffix()),
        Lit::Float(it) => Known::named(it.suffix()),
        Lit::Bool(_) => Known::named("bool"),
        Lit::Char(_) => Known::named("char"),
        Lit::Byte(_) => Known::named("u8"),
        _ => return None,
    })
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
