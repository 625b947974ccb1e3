//! The declarations that show by themselves that a variable is a number, a `bool` or a `char`.

use syn::{Expr, Lit, Local, Pat, Type};

#[rustfmt::skip]
const SCALARS: [&str; 17] = [
    "int", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize",
    "f32", "f64", "bool", "char",
];

pub fn is_type(ty: &Type) -> bool {
    let Type::Path(path) = ty else { return false };
    path.path.segments.last().is_some_and(|last| is_name(&last.ident))
}

pub fn is_name(ident: &syn::Ident) -> bool {
    SCALARS.iter().any(|name| ident == name)
}

pub fn is_declared_by(local: &Local) -> bool {
    match (&local.pat, local.init.as_ref().map(|init| &*init.expr)) {
        (Pat::Type(typed), _) => is_type(&typed.ty),
        (Pat::Ident(_), Some(Expr::Lit(it))) => {
            matches!(it.lit, Lit::Int(_) | Lit::Float(_) | Lit::Bool(_) | Lit::Char(_))
        }
        _ => false,
    }
}
