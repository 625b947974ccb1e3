//! Lowers the small conveniences of the language, such as `while (1)`, and builds syntax trees for
//! the other passes.
//!
//! The user's code is put into generated code as a tree, and not quoted and parsed again. That
//! would lose the invisible groups around a macro's fragments, and take time in proportion to the
//! depth. So a pass parses a template with an empty block, and then replaces the block.

use crate::generated::{at, name_at};
use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{Attribute, BinOp, Block, Expr, Label, Stmt};

pub fn braces(stmts: Vec<Stmt>) -> Block {
    Block { brace_token: syn::token::Brace(Span::mixed_site()), stmts }
}

/// The block as an expression, whose braces the compiler will not call unnecessary.
pub fn expression(mut block: Block) -> Expr {
    if let [Stmt::Expr(Expr::Block(inner), None)] = &mut block.stmts[..]
        && inner.label.is_none()
        && inner.attrs.is_empty()
    {
        return expression(std::mem::replace(&mut inner.block, braces(Vec::new())));
    }
    block.brace_token = syn::token::Brace(at(block.brace_token.span.join()));
    Expr::Block(syn::ExprBlock { attrs: Vec::new(), label: None, block })
}

pub fn block(statements: Vec<Stmt>) -> Expr {
    expression(braces(statements))
}

/// The statements of `expr` if it is a block that needs no braces, and otherwise `expr` alone.
pub fn statements(expr: Expr) -> Vec<Stmt> {
    // An item is in scope throughout its block, and so would be in the code before.
    let may_define = |it: &Stmt| matches!(it, Stmt::Item(_) | Stmt::Macro(_));
    match expr {
        Expr::Block(it)
            if it.label.is_none()
                && it.attrs.is_empty()
                && !it.block.stmts.iter().any(may_define) =>
        {
            it.block.stmts
        }
        other => vec![statement(other)],
    }
}

/// An expression as a statement without a `;`.
pub fn statement(expr: Expr) -> Stmt {
    Stmt::Expr(expr, None)
}

/// Generated statements that no later pass needs to look into.
pub fn opaque(tokens: TokenStream) -> Stmt {
    statement(Expr::Verbatim(tokens))
}

pub fn repeat(label: Option<Label>, span: Span, body: Block) -> Expr {
    let loop_token = syn::Token![loop](at(span));
    Expr::Loop(syn::ExprLoop { attrs: Vec::new(), label, loop_token, body })
}

/// A `while` as a `loop`, whose turns start with `first` and then test the condition.
pub fn while_as_loop(
    syn::ExprWhile { label, while_token, cond, body, .. }: syn::ExprWhile,
    first: Option<Stmt>,
) -> Expr {
    let test = while_turn(while_token.span, *cond, body);
    repeat(label, while_token.span, braces(first.into_iter().chain([test]).collect()))
}

/// One turn of a `while`.
pub fn while_turn(span: Span, condition: Expr, body: Block) -> Stmt {
    let mut test: syn::ExprIf = tree_at!(span=> if true {} else { break });
    (*test.cond, test.then_branch) = (condition, body);
    statement(Expr::If(test))
}

/// What a `for` runs over, the name for its iterator, and a `loop` whose turns start with `first`.
pub fn for_as_loop(original: syn::ExprForLoop, first: Option<Stmt>) -> (Expr, syn::Ident, Expr) {
    let syn::ExprForLoop { label, pat, mut expr, body, .. } = original;
    let span = expr.span();
    allow_parentheses(&mut expr);
    let turn = first.into_iter().chain([for_turn(span, &pat, body)]).collect();
    (*expr, name_at("items", 0, span), repeat(label, span, braces(turn)))
}

/// One turn of a `for`.
pub fn for_turn(span: Span, pattern: &syn::Pat, body: Block) -> Stmt {
    let items = name_at("items", 0, span);
    let mut next: syn::ExprMatch = tree_at!(span=> match ::core::iter::Iterator::next(&mut #items) {
        __kahn::Some(#pattern) => {},
        __kahn::None => break,
    });
    *next.arms[0].body = expression(body);
    statement(Expr::Match(next))
}

/// `statements` in a block that has `attrs`, where any expression may stand.
pub fn with_attributes(mut attrs: Vec<Attribute>, statements: Vec<Stmt>) -> Expr {
    let inner = braces(statements);
    if attrs.is_empty() {
        return expression(inner);
    }
    attrs.iter_mut().for_each(|attr| attr.style = syn::AttrStyle::Outer);
    let inner = Expr::Block(syn::ExprBlock { attrs, label: None, block: inner });
    block(vec![statement(inner)])
}

/// The `else` block of a receive, wrapped so that rustc refuses it unless it diverges.
pub fn diverging(otherwise: Expr) -> Expr {
    let mut test: Block = tree_at!(otherwise.span()=> {
        let __kahn::Some(__kahn_never) = __kahn::NEVER else {};
        match __kahn_never {}
    });
    if let Stmt::Local(syn::Local { init: Some(init), .. }) = &mut test.stmts[0]
        && let Some((_, place)) = &mut init.diverge
    {
        **place = otherwise;
    }
    expression(test)
}

/// Keeps the compiler from calling the parentheses around `expr`, if any, unnecessary.
pub fn allow_parentheses(expr: &mut Expr) {
    if let Expr::Paren(outer) = expr {
        outer.paren_token = syn::token::Paren(at(outer.paren_token.span.join()));
    }
}

/// Lets a condition in parentheses be an integer.
pub fn truth(condition: &mut Expr) {
    let Expr::Paren(syn::ExprParen { expr, paren_token, .. }) = condition else { return };
    if is_boolean(expr) {
        return allow_parentheses(condition);
    }
    let span = paren_token.span.join();
    let mut call: syn::ExprCall = tree_at!(span=> __kahn::truth());
    call.args.push(std::mem::replace(expr, Expr::PLACEHOLDER));
    *condition = Expr::Call(call);
}

fn is_boolean(expr: &Expr) -> bool {
    use BinOp::{And, Eq, Ge, Gt, Le, Lt, Ne, Or};
    match expr {
        Expr::Binary(it) => {
            matches!(it.op, And(_) | Or(_) | Eq(_) | Ne(_) | Lt(_) | Le(_) | Gt(_) | Ge(_))
        }
        // On an integer `!` flips the bits, which no reader of `if (!x)` expects.
        Expr::Unary(it) => matches!(it.op, syn::UnOp::Not(_)),
        Expr::Group(fragment) => is_boolean(&fragment.expr),
        _ => false,
    }
}

/// Whether `condition` is `(1)` or `(true)`.
fn is_always(condition: &Expr) -> bool {
    let Expr::Paren(syn::ExprParen { expr, .. }) = condition else { return false };
    match &**expr {
        Expr::Lit(syn::ExprLit { lit: syn::Lit::Int(number), .. }) => number.base10_digits() != "0",
        Expr::Lit(syn::ExprLit { lit: syn::Lit::Bool(truth), .. }) => truth.value,
        _ => false,
    }
}

/// Makes `while (1) { ... }` a `loop`.
pub fn endless(expr: &mut Expr) {
    if let Expr::While(it) = expr
        && is_always(&it.cond)
    {
        let (attrs, label) = (std::mem::take(&mut it.attrs), it.label.take());
        let body = std::mem::replace(&mut it.body, braces(Vec::new()));
        let loop_token = syn::Token![loop](it.while_token.span);
        *expr = Expr::Loop(syn::ExprLoop { attrs, label, loop_token, body });
    }
}

pub fn is_compound_assignment(op: BinOp) -> bool {
    use BinOp::*;
    matches!(
        op,
        AddAssign(_)
            | SubAssign(_)
            | MulAssign(_)
            | DivAssign(_)
            | RemAssign(_)
            | BitXorAssign(_)
            | BitAndAssign(_)
            | BitOrAssign(_)
            | ShlAssign(_)
            | ShrAssign(_)
    )
}

/// Makes `return` end the process.
pub fn end(exit: &mut syn::ExprReturn) {
    let span = exit.return_token.span();
    let mut call: syn::ExprCall = tree_at!(span=> __kahn::end());
    call.args.push(exit.expr.take().map_or_else(|| tree_at!(span=> ()), |value| *value));
    exit.expr = Some(Box::new(Expr::Call(call)));
}

/// Runs `block`, and keeps rustc from calling the code after it unreachable if it diverges.
///
/// The lint sees a branch that may end, while the borrow checker sees from the type of
/// `uninhabited()` that it cannot. So variables that `block` assigns still count as assigned.
pub fn may_diverge(block: impl ToTokens) -> TokenStream {
    code!(if false { __kahn::uninhabited(); } else #block)
}

/// A statement after which code is type-checked, but is ignored by the borrow checker and not
/// reported as unreachable.
pub fn never_passed() -> TokenStream {
    may_diverge(code!({
        __kahn::unreachable();
    }))
}

/// Like [`may_diverge`], for an expression whose value is needed.
pub fn value_may_diverge(value: TokenStream) -> TokenStream {
    let never = never_passed();
    code!(if true { #value } else { #never __kahn::any() })
}
