//! The expressions on the whitelist that compute a value.

use super::{Meaning, Proof, require};
use crate::lower::sugar;
use crate::purity::methods;
use crate::purity::types::Known;
use crate::scopes::spelling;
use crate::syntax::attributes;
use syn::{BinOp, Expr, ExprCall, ExprMethodCall, Lit, Path, UnOp};

impl Proof<'_> {
    pub(super) fn all<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e mut Expr>,
    ) -> Option<Vec<Known>> {
        exprs.into_iter().map(|expr| self.expr(expr)).collect()
    }

    /// The parts of a tuple or an array. A range is not `Copy`, and a plain process cannot keep a
    /// value that has lost a part.
    fn parts<'e>(&mut self, exprs: impl IntoIterator<Item = &'e mut Expr>) -> Option<Vec<Known>> {
        self.all(exprs).filter(|parts| !parts.iter().any(|part| matches!(part, Known::Range(_))))
    }

    pub(super) fn expr(&mut self, expr: &mut Expr) -> Option<Known> {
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
    pub(super) fn learn(&mut self, place: &Expr, given: Known) {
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
}

/// Whether `path` is named as a constant is, and has the same type wherever it is written. That of
/// `None` or of `Trait::MAX` would depend on what is around it.
fn is_constant(path: &Path) -> bool {
    let mut names = path.segments.iter().map(|segment| spelling(&segment.ident));
    path.segments.iter().all(|segment| segment.arguments.is_none())
        && names.next_back().is_some_and(|name| !name.contains(char::is_lowercase))
        && names.all(|module| !module.contains(char::is_uppercase))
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
