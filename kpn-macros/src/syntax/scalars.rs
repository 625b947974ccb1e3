//! Recognises the names of the number types, `bool` and `char`.

use syn::Type;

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
