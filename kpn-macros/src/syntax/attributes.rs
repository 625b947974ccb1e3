//! Finds and moves the attributes of statements and expressions, which `syn` keeps in a different
//! place for each kind.

use syn::{Attribute, Expr, Stmt};

/// The outer attributes of a statement. Items keep theirs.
pub fn of_statement(statement: &mut Stmt) -> Option<&mut Vec<Attribute>> {
    match statement {
        Stmt::Local(local) => Some(&mut local.attrs),
        Stmt::Macro(call) => Some(&mut call.attrs),
        Stmt::Expr(expr, _) => of_expression(expr),
        Stmt::Item(syn::Item::Macro(definition)) => Some(&mut definition.attrs),
        Stmt::Item(_) => None,
    }
}

/// The attributes written before `expr`. In `#[a] x = y`, `syn` gives them to `x`.
pub fn of_expression(expr: &mut Expr) -> Option<&mut Vec<Attribute>> {
    macro_rules! own {
        ($($variant:ident)*) => {
            match expr {
                Expr::Assign(assign) => of_expression(&mut assign.left),
                Expr::Binary(binary) => of_expression(&mut binary.left),
                Expr::Cast(cast) => of_expression(&mut cast.expr),
                $(Expr::$variant(expr) => Some(&mut expr.attrs),)*
                _ => None,
            }
        };
    }
    own! {
        Array Async Await Block Break Call Closure Const Continue Field ForLoop Group If Index Infer
        Let Lit Loop Macro Match MethodCall Paren Path Range RawAddr Reference Repeat Return Struct
        Try Tuple Unary Unsafe While
    }
}

/// Takes the attributes off an expression, as outer ones.
pub fn take(expr: &mut Expr) -> Vec<Attribute> {
    let mut attrs = of_expression(expr).map(std::mem::take).unwrap_or_default();
    attrs.iter_mut().for_each(|attr| attr.style = syn::AttrStyle::Outer);
    attrs
}

pub fn is_lint_level(attr: &Attribute) -> bool {
    ["allow", "expect", "warn", "deny", "forbid"].iter().any(|level| attr.path().is_ident(level))
}

/// The lint attributes among `attrs`, for code that is split into several places.
pub fn lint_levels(attrs: &[Attribute]) -> Vec<Attribute> {
    let is_level = |attr: &&Attribute| is_lint_level(attr) || attr.path().is_ident("cfg_attr");
    let mut attrs: Vec<_> = attrs.iter().filter(is_level).cloned().collect();
    relax(&mut attrs);
    attrs
}

/// Makes each `expect` an `allow`, since it cannot hold in every part of code that is split.
pub fn relax(attrs: &mut [Attribute]) {
    for attr in attrs {
        if let syn::Meta::List(list) = &mut attr.meta
            && list.path.is_ident("expect")
        {
            let name = &mut list.path.segments[0].ident;
            *name = syn::Ident::new("allow", name.span());
        }
    }
}
