//! Proves that a turn is only arithmetic on primitive types, and so is short.
//!
//! The syntax is checked here. But an operator can be overloaded, and a trait can give a number any
//! method, so each operand must also have a type of the right class. The macro sees no types. It
//! writes one more copy of the turn, which never runs, and there ties each operand's type to a
//! *witness* that the run's condition can ask. A witness has no bound, so it infers nothing new.

use super::policy::MOST_OPERANDS;
use super::transfers::swept;
use crate::generated::{name, runtime_call};
use crate::syntax::macros::{self, Arguments};
use crate::syntax::scalars;
use proc_macro2::{Ident, Span, TokenTree};
use quote::ToTokens;
use syn::{Block, Expr, Lit, Pat, Stmt, UnOp};

/// The name of one of the runtime's classes of types.
type Class = &'static str;

/// A value that is only moved about need merely have nothing to drop.
const INERT: Class = "INERT";
const SCALAR: Class = "SCALAR";

/// The methods that every type in a class has of its own, so that no trait's can come first.
const METHODS: [(Class, &str); 6] = [
    ("SEQUENCE", "len is_empty"),
    (SCALAR, "min max clamp"),
    ("SIGNED", "abs signum"),
    ("NUMBER", "div_euclid rem_euclid to_be_bytes to_le_bytes to_ne_bytes"),
    (
        "FLOAT",
        "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh exp exp2 exp_m1 floor \
         fract hypot is_finite is_infinite is_nan is_normal is_sign_negative is_sign_positive ln \
         ln_1p log log10 log2 mul_add powf powi recip round round_ties_even sin sin_cos sinh sqrt \
         tan tanh to_bits to_degrees to_radians trunc",
    ),
    (
        "INTEGER",
        "abs_diff checked_add checked_div checked_mul checked_rem checked_sub count_ones \
         count_zeros ilog10 ilog2 isqrt leading_ones leading_zeros overflowing_add overflowing_mul \
         overflowing_sub pow reverse_bits rotate_left rotate_right saturating_add saturating_div \
         saturating_mul saturating_pow saturating_sub swap_bytes to_be to_le trailing_ones \
         trailing_zeros wrapping_add wrapping_div wrapping_mul wrapping_neg wrapping_pow \
         wrapping_rem wrapping_shl wrapping_shr wrapping_sub",
    ),
];

/// Ties the operands of `turn` to the witnesses `__kahn_type_N`, and returns the class that each
/// must be in. `None` if the syntax alone shows that the turn may be long.
pub fn prove(turn: &mut Block) -> Option<Vec<Ident>> {
    let mut prover = Prover { classes: Vec::new() };
    prover.block(turn, INERT)?;
    Some(prover.classes)
}

struct Prover {
    classes: Vec<Ident>,
}

impl Prover {
    /// Wraps `operand` so that it is the same place, of the same type. The wrapper starts and ends
    /// where the operand does, so the compiler reports a mistake around it only once.
    fn witness(&mut self, operand: &mut Expr, class: Class) -> Option<()> {
        let witness = name("type", self.classes.len());
        self.classes.push(Ident::new(class, Span::mixed_site()));
        let lent = code!(&#witness);
        let spans = Vec::from_iter(operand.to_token_stream().into_iter().map(|it| it.span()));
        let mut borrow: syn::ExprReference = tree_at!(Span::mixed_site()=> &());
        *borrow.expr = std::mem::replace(operand, Expr::PLACEHOLDER);
        let mut call: syn::ExprCall =
            syn::parse_quote_spanned!(*spans.first()?=> __kahn::witnessed(#lent));
        call.args.push(Expr::Reference(borrow));
        call.paren_token = syn::token::Paren(*spans.last()?);
        let (op, expr) = (UnOp::Deref(syn::Token![*](spans[0])), Box::new(Expr::Call(call)));
        *operand = Expr::Unary(syn::ExprUnary { attrs: Vec::new(), op, expr });
        (self.classes.len() <= MOST_OPERANDS).then_some(())
    }

    fn block(&mut self, block: &mut Block, class: Class) -> Option<()> {
        let count = block.stmts.len();
        for (index, statement) in block.stmts.iter_mut().enumerate() {
            match statement {
                Stmt::Local(syn::Local { init: None, .. }) => {}
                Stmt::Local(syn::Local { init: Some(init), .. }) => {
                    self.expr(&mut init.expr, INERT)?;
                    if let Some((_, otherwise)) = &mut init.diverge {
                        self.expr(otherwise, INERT)?;
                    }
                }
                Stmt::Expr(tail, None) if index + 1 == count => self.expr(tail, class)?,
                Stmt::Expr(expr, _) => self.expr(expr, INERT)?,
                Stmt::Macro(call) if is_simple_panic(&call.mac) => {}
                Stmt::Macro(call) => *statement = self.assertion(&call.mac)?,
                Stmt::Item(_) => return None,
            }
        }
        Some(())
    }

    /// For `assert!(condition)`, with at most a literal message: a test of the condition.
    fn assertion(&mut self, call: &syn::Macro) -> Option<Stmt> {
        macros::standard_name(call).filter(|name| name == "assert" || name == "debug_assert")?;
        let mut arguments = Arguments::parse(call)?;
        let mut values = arguments.values();
        let mut condition = values.next()?.clone();
        values.all(|message| matches!(message, Expr::Lit(_))).then_some(())?;
        self.expr(&mut condition, SCALAR)?;
        Some(tree_at!(Span::mixed_site()=> let _ = (#condition,);))
    }

    fn all<'a>(
        &mut self,
        exprs: impl IntoIterator<Item = &'a mut Expr>,
        class: Class,
    ) -> Option<()> {
        exprs.into_iter().try_for_each(|expr| self.expr(expr, class))
    }

    /// Checks an expression whose value must be in `class`.
    fn expr(&mut self, expr: &mut Expr, class: Class) -> Option<()> {
        let is_scalar_enough = class == INERT || class == SCALAR;
        match expr {
            Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => {
                return self.expr(expr, class);
            }
            Expr::Path(_) => {}
            Expr::Index(it) => {
                self.expr(&mut it.expr, "SEQUENCE")?;
                self.expr(&mut it.index, SCALAR)?;
            }
            Expr::Unary(syn::ExprUnary { op: UnOp::Deref(_), expr, .. }) => {
                self.expr(expr, "REFERENCE")?;
            }
            Expr::MethodCall(it) if it.method == "clone" && it.args.is_empty() => {
                self.expr(&mut it.receiver, INERT)?;
            }
            Expr::MethodCall(it) => {
                let has = |names: &str| names.split(' ').any(|name| it.method == name);
                let (receiver, _) = METHODS.iter().find(|(_, names)| has(names))?;
                self.expr(&mut it.receiver, receiver)?;
                self.all(&mut it.args, SCALAR)?;
            }
            Expr::Call(it) if is_conversion(&it.func) => self.all(&mut it.args, SCALAR)?,
            _ if is_scalar_enough => return self.operation(expr, class),
            _ => self.operation(expr, SCALAR)?,
        }
        self.witness(expr, class)
    }

    /// Checks an expression whose class, `INERT` or `SCALAR`, follows from those of its parts.
    fn operation(&mut self, expr: &mut Expr, class: Class) -> Option<()> {
        let generated = runtime_call(expr).map(|(function, _)| function.to_string());
        match expr {
            Expr::Lit(it) => {
                let is_text = matches!(it.lit, Lit::Str(_) | Lit::ByteStr(_) | Lit::CStr(_));
                (class == INERT || !is_text).then_some(())
            }
            Expr::Unary(it) => self.expr(&mut it.expr, SCALAR),
            Expr::Binary(it) => self.all([&mut *it.left, &mut *it.right], SCALAR),
            Expr::Cast(it) if scalars::is_type(&it.ty) => self.expr(&mut it.expr, SCALAR),
            Expr::Assign(it) => {
                self.expr(&mut it.right, INERT)?;
                self.place(&mut it.left)
            }
            Expr::Tuple(it) if class == INERT => self.all(&mut it.elems, INERT),
            Expr::Array(it) if class == INERT => self.all(&mut it.elems, INERT),
            Expr::Block(it) if it.label.is_none() => self.block(&mut it.block, class),
            Expr::If(it) => {
                self.expr(&mut it.cond, SCALAR)?;
                self.block(&mut it.then_branch, class)?;
                self.all(it.else_branch.iter_mut().map(|(_, other)| &mut **other), class)
            }
            Expr::Let(it) => self.expr(&mut it.expr, INERT),
            Expr::ForLoop(it) => {
                // The one inner loop that is surely short is over the lanes of a bundle.
                let mut bundle = swept(&it.expr)?.clone();
                self.expr(&mut bundle, "BUNDLE")?;
                self.block(&mut it.body, INERT)?;
                let range = &it.expr;
                *it.expr = tree_at!(Span::mixed_site()=> (&#bundle, #range).1);
                Some(())
            }
            Expr::Match(it) => self.choice(it, class),
            Expr::Break(it) => self.all(it.expr.as_deref_mut(), INERT),
            Expr::Return(it) => self.all(it.expr.as_deref_mut(), INERT),
            Expr::Continue(_) => Some(()),
            Expr::Macro(it) => is_simple_panic(&it.mac).then_some(()),
            Expr::Call(it) => match generated.as_deref() {
                Some("truth") => self.all(&mut it.args, SCALAR),
                Some("token" | "end" | "at") => self.all(it.args.last_mut(), INERT),
                Some("lane") => self.all(it.args.first_mut(), SCALAR),
                // The run's condition asks about each port's tokens.
                Some("push" | "pop" | "pop_numbered" | "count" | "Some") => {
                    let is_port = |argument: &&mut Expr| matches!(argument, Expr::Reference(_));
                    self.all(it.args.iter_mut().skip_while(is_port), INERT)
                }
                Some(_) => None,
                None => self.next_item(it),
            },
            _ => None,
        }
    }

    /// Checks the call with which a `for` gets its next item.
    fn next_item(&mut self, call: &mut syn::ExprCall) -> Option<()> {
        let Expr::Reference(borrow) = call.args.first_mut()? else { return None };
        let Expr::Path(items) = &*borrow.expr else { return None };
        (*items.path.get_ident()? == name("items", 0)).then_some(())?;
        self.witness(&mut borrow.expr, "STORED")?;
        let mut item = Expr::Call(call.clone());
        self.witness(&mut item, INERT)?;
        *call = tree_at!(Span::mixed_site()=> ::core::convert::identity(#item));
        Some(())
    }

    fn choice(&mut self, choice: &mut syn::ExprMatch, class: Class) -> Option<()> {
        // In a run, a receive's second arm, for the end of the stream, is never taken.
        let is_receive = runtime_call(&choice.expr).is_some_and(|(function, _)| function == "Some");
        self.expr(&mut choice.expr, INERT)?;
        for arm in choice.arms.iter_mut().filter(|_| !is_receive) {
            if let Pat::Guard(guarded) = &mut arm.pat {
                self.expr(&mut guarded.guard, SCALAR)?;
            }
            self.expr(&mut arm.body, class)?;
        }
        Some(())
    }

    /// Checks the left side of an assignment. A variable has the type of what it is given, and is
    /// not witnessed, since it may have no value yet.
    fn place(&mut self, place: &mut Expr) -> Option<()> {
        match place {
            Expr::Path(_) | Expr::Infer(_) => Some(()),
            Expr::Tuple(it) => it.elems.iter_mut().try_for_each(|part| self.place(part)),
            Expr::Index(_) | Expr::Unary(_) => self.expr(place, INERT),
            _ => None,
        }
    }
}

/// Whether `callee` is `f32::from` or the like.
fn is_conversion(callee: &Expr) -> bool {
    let Expr::Path(syn::ExprPath { qself: None, path, .. }) = callee else { return false };
    let [ty, function] = Vec::from_iter(&path.segments)[..] else { return false };
    scalars::is_name(&ty.ident) && (function.ident == "from" || function.ident == "from_bits")
}

/// Whether `call` panics with at most a literal message.
fn is_simple_panic(call: &syn::Macro) -> bool {
    macros::diverges(call)
        && call.tokens.clone().into_iter().all(|tree| matches!(tree, TokenTree::Literal(_)))
}
