//! Finds the code in a plain process that a replay may run differently, and attaches warnings.
//!
//! The variables that share a lock are not found here, since only the lowering knows what is saved.

use super::{Barrier, Checker, Holds, Symbol};
use crate::lower::sugar;
use crate::lower::warnings::{self, Hazard};
use crate::scopes::{Found, spelling};
use crate::syntax::{Kind, attributes, macros};
use proc_macro2::{Ident, Span};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{Expr, ExprMethodCall, Local, Pat, Stmt};

/// The methods that give the entries of a map or a set. Their iterators do not name the hasher, so
/// it is their receiver whose type is asked about.
#[rustfmt::skip]
const ENTRIES: &[&str] = &[
    "iter", "iter_mut", "into_iter", "keys", "into_keys", "values", "values_mut", "into_values",
    "drain", "extract_if", "union", "intersection", "difference", "symmetric_difference",
];

/// The methods whose result has its receiver's order.
#[rustfmt::skip]
const ADAPTERS: &[&str] = &[
    "by_ref", "chain", "clone", "cloned", "copied", "cycle", "enumerate", "filter", "filter_map",
    "flat_map", "flatten", "fuse", "inspect", "map", "map_while", "peekable", "rev", "scan", "skip",
    "skip_while", "step_by", "take", "take_while", "zip",
];

/// The functions of `Arc` and `Weak` whose result depends on a count.
#[rustfmt::skip]
const COUNTING: &[&str] = &[
    "get_mut", "try_unwrap", "into_inner", "is_unique", "strong_count", "weak_count", "upgrade",
];

/// The collections that an iterator takes its order from.
#[derive(Default)]
struct Sources {
    /// The warnings for those that are places. The others carry their own.
    warnings: Vec<Expr>,
    variables: Vec<usize>,
}

/// `let variable = iterator;`, as it becomes if the variable turns out to be iterated.
pub struct NamedIterator {
    variable: usize,
    local: Local,
    sources: Sources,
}

impl Checker<'_> {
    fn is_replayed(&self) -> bool {
        self.signature.kind == Kind::Plain && self.barrier < Some(Barrier::Item)
    }

    /// The statements that go before a loop or a send over `items`.
    pub(super) fn order_warnings(&mut self, items: &mut Expr) -> Vec<Stmt> {
        let mut sources = Sources::default();
        if self.is_replayed() && self.macro_warnings.is_none() {
            self.find_sources(items, &mut sources);
        }
        self.iterate(sources)
    }

    fn iterate(&mut self, sources: Sources) -> Vec<Stmt> {
        sources.variables.iter().for_each(|variable| self.values[*variable].is_iterated = true);
        warnings::statements(sources.warnings).collect()
    }

    /// Takes `while let Some(x) = iterator.next()` for a loop over the iterator.
    pub(super) fn note_iteration(&mut self, condition: &Expr) {
        if let Expr::Let(test) = condition
            && let Expr::MethodCall(call) = &*test.expr
            && call.method == "next"
            && let Some(variable) = self.variable(&call.receiver)
        {
            self.values[variable].is_iterated = true;
        }
    }

    /// Is called just before the variable of `local` is declared.
    pub(super) fn named_iterator(&self, local: &Local) -> Option<NamedIterator> {
        // What has been collected may be sorted before it is iterated.
        fn is_lazy(expr: &Expr) -> bool {
            matches!(expr, Expr::MethodCall(call) if is_among(&call.method, ENTRIES)
                || is_among(&call.method, ADAPTERS) && call.method != "clone"
                    && (is_lazy(&call.receiver) || matches!(*call.receiver, Expr::Path(_))))
        }
        let is_name = matches!(&local.pat, Pat::Ident(it) if crate::scopes::is_binding(it));
        let is_checked = self.is_replayed() && self.macro_warnings.is_none();
        if !(is_checked && is_name && is_lazy(&local.init.as_ref()?.expr)) {
            return None;
        }
        let (mut local, mut sources) = (local.clone(), Sources::default());
        self.find_sources(&mut local.init.as_mut()?.expr, &mut sources);
        Some(NamedIterator { variable: self.values.len(), local, sources })
    }

    /// The statements that replace the iterator's `let`, if it has been iterated.
    pub(super) fn finish_iterator(&mut self, iterator: NamedIterator) -> Option<[Stmt; 2]> {
        let NamedIterator { variable, local, sources } = iterator;
        self.values[variable].is_iterated.then(|| {
            let lints = attributes::lint_levels(&local.attrs);
            let warnings = sugar::with_attributes(lints, self.iterate(sources));
            [sugar::statement(warnings), Stmt::Local(local)]
        })
    }

    fn find_sources(&self, items: &mut Expr, sources: &mut Sources) {
        match items {
            Expr::Paren(it) => self.find_sources(&mut it.expr, sources),
            Expr::Group(it) => self.find_sources(&mut it.expr, sources),
            Expr::Reference(it) => self.find_sources(&mut it.expr, sources),
            Expr::MethodCall(call) if keeps_order(call) => {
                self.find_sources(&mut call.receiver, sources);
                if is_among(&call.method, &["chain", "zip", "union", "symmetric_difference"]) {
                    call.args.iter_mut().for_each(|other| self.find_sources(other, sources));
                }
            }
            // `&Some(1)` is `'static` as it stands, and would not be after a call.
            Expr::Call(call) if is_constructor(&call.func) => {}
            Expr::Call(_) | Expr::MethodCall(_) | Expr::Try(_) => {
                *items = warnings::by_type(Hazard::RandomOrder, last_name(items), &items);
            }
            _ => {
                sources.variables.extend(self.variable(items));
                let span = last_name(items);
                sources.warnings.extend(self.place_warning(Hazard::RandomOrder, span, items));
            }
        }
    }

    fn variable(&self, expr: &Expr) -> Option<usize> {
        let Expr::Path(path) = expr else { return None };
        match self.scopes.find(path.path.get_ident()?)? {
            Found::Surely(Symbol::Value(index)) if self.values[index].holds != Holds::Item => {
                Some(index)
            }
            _ => None,
        }
    }

    /// A warning by the type of `place`, if that can be written twice and mean the same.
    fn place_warning(&self, hazard: Hazard, span: Span, place: &Expr) -> Option<Expr> {
        let (mut root, mut has_field) = (place, false);
        loop {
            has_field |= matches!(root, Expr::Field(_));
            root = match root {
                Expr::Field(it) => &it.base,
                Expr::Paren(it) => &it.expr,
                Expr::Group(it) => &it.expr,
                Expr::Unary(it) if matches!(it.op, syn::UnOp::Deref(_)) => &it.expr,
                Expr::Index(it) if self.is_repeatable(&it.index) => &it.expr,
                _ => break,
            };
        }
        let borrow = match self.variable(root) {
            // A field of a packed struct can be read, but no reference may point to it.
            Some(_) if has_field => code_at!(span=> &raw const #place),
            Some(_) => code_at!(span=> &#place),
            None if is_constant(root) && !has_field => code_at!(span=> &#place),
            None => return None,
        };
        Some(warnings::by_type_of_place(hazard, span, borrow))
    }

    fn is_repeatable(&self, index: &Expr) -> bool {
        match index {
            Expr::Lit(_) => true,
            Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Cast(syn::ExprCast { expr, .. })
            | Expr::Field(syn::ExprField { base: expr, .. })
            | Expr::Reference(syn::ExprReference { expr, .. }) => self.is_repeatable(expr),
            Expr::Binary(it) => self.is_repeatable(&it.left) && self.is_repeatable(&it.right),
            _ => self.variable(index).is_some() || is_constant(index),
        }
    }

    pub(super) fn print_warning(&self, call: &syn::Macro) -> Option<Expr> {
        let name = macros::standard_name(call)?;
        let prints = ["print", "println", "eprint", "eprintln", "dbg"].contains(&name.as_str());
        (prints && self.is_replayed()).then(|| warnings::print(call.path.span()))
    }

    /// Attaches a warning to `expr` if it opens a standard stream or uses a reference count.
    pub(super) fn warn_about_call(&mut self, expr: &mut Expr) {
        let Some(warning) = self.call_warning(expr).filter(|_| self.is_replayed()) else { return };
        match &mut self.macro_warnings {
            Some(pending) => pending.push(warning),
            None => warnings::precede(warning, expr),
        }
    }

    fn call_warning(&self, expr: &Expr) -> Option<Expr> {
        // A warning that goes before a macro cannot see the variables bound in its arguments.
        let by_type = |name: &Ident, mut pointer: &Expr| {
            if let Expr::Reference(borrow) = pointer {
                pointer = &borrow.expr;
            }
            let warning = self.place_warning(Hazard::ReferenceCount, name.span(), pointer);
            warning.filter(|_| self.macro_warnings.is_none())
        };
        let by_name = |function: &Expr| {
            let Expr::Path(function) = function else { return None };
            let mut names = function.path.segments.iter().rev().map(|it| &it.ident);
            let (name, owner) = (names.next()?, names.next()?);
            let counts = is_among(name, COUNTING) && is_among(owner, &["Arc"]);
            counts.then(|| warnings::reference_count(name.span()))
        };
        match expr {
            Expr::Call(call) => {
                let Expr::Path(function) = &*call.func else { return None };
                let mut names = function.path.segments.iter().rev().map(|it| &it.ident);
                let (name, owner) = (names.next()?, names.next());
                match call.args.first() {
                    None if is_among(name, &["stdout", "stderr"]) => {
                        owner.is_none_or(|it| it == "io").then(|| warnings::print(name.span()))
                    }
                    Some(pointer) if call.args.len() == 1 && is_among(name, COUNTING) => {
                        let has_owner = owner.is_some() || function.qself.is_some();
                        by_type(name, pointer).filter(|_| has_owner).or_else(|| by_name(&call.func))
                    }
                    _ => None,
                }
            }
            Expr::MethodCall(call) if call.method == "collect" && self.may_wire_in_order() => {
                let mut source = &*call.receiver;
                while let Expr::MethodCall(adapter) = source
                    && keeps_order(adapter)
                {
                    source = &adapter.receiver;
                }
                let warning = self.place_warning(Hazard::RandomOrder, last_name(source), source);
                warning.filter(|_| self.macro_warnings.is_none())
            }
            // These are methods of `Weak`. An `Arc` has only functions.
            Expr::MethodCall(call) if call.args.is_empty() => {
                let counts = is_among(&call.method, &["upgrade", "strong_count", "weak_count"]);
                by_type(&call.method, &call.receiver).filter(|_| counts)
            }
            // As in `.map(Arc::into_inner)`.
            Expr::MethodCall(call) => call.args.iter().find_map(by_name),
            _ => None,
        }
    }
}

fn is_among(name: &Ident, names: &[&str]) -> bool {
    names.iter().any(|known| name == known)
}

fn keeps_order(call: &ExprMethodCall) -> bool {
    let into_vector = || {
        let words = call.turbofish.iter().flat_map(|it| it.args.to_token_stream());
        words.take(1).any(|word| word.to_string() == "Vec")
    };
    is_among(&call.method, ENTRIES)
        || is_among(&call.method, ADAPTERS)
        || call.method == "collect" && into_vector()
}

fn is_constructor(function: &Expr) -> bool {
    let Expr::Path(function) = function else { return false };
    function
        .path
        .segments
        .last()
        .is_some_and(|it| spelling(&it.ident).starts_with(char::is_uppercase))
}

/// Whether `expr` is named as a constant or a static is. Those have no generics to infer.
fn is_constant(expr: &Expr) -> bool {
    let Expr::Path(path) = expr else { return false };
    path.path.get_ident().is_some_and(|name| !spelling(name).contains(char::is_lowercase))
}

/// The token that best stands for a value: its field, its method, or its start.
fn last_name(expr: &Expr) -> Span {
    match expr {
        Expr::Field(it) => it.member.span(),
        Expr::MethodCall(it) => it.method.span(),
        _ => expr.span(),
    }
}
