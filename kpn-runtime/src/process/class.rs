//! Tells the standard types whose operations are surely short from all others.
//!
//! A loop may hold its tokens back, and publish a whole run at once, only if nothing in it can take
//! long. `x * y` cannot if both are `f32`, but a user's `Mul` might do anything. The macro sees no
//! types, so the code that it generates asks here.
//!
//! A trait bound would change what a body infers, or refuse it, and could not see through a generic
//! parameter. A type's name does neither, and the optimiser reduces each test to a constant. Nothing
//! but the moment at which tokens are published depends on the answer.

use super::{Ins, Outs};
use std::any::type_name;

/// A set of types. Only the classes of scalars can be combined.
#[derive(Clone, Copy)]
pub struct TypeClass(u16);

impl TypeClass {
    /// `f32` and `f64`.
    pub const FLOAT: TypeClass = TypeClass(1);
    const SIGNED_INTEGER: TypeClass = TypeClass(2);
    const UNSIGNED_INTEGER: TypeClass = TypeClass(4);
    const BOOL_OR_CHAR: TypeClass = TypeClass(8);
    /// Floats and signed integers.
    pub const SIGNED: TypeClass = TypeClass::FLOAT.or(TypeClass::SIGNED_INTEGER);
    /// Integers of either kind.
    pub const INTEGER: TypeClass = TypeClass::SIGNED_INTEGER.or(TypeClass::UNSIGNED_INTEGER);
    /// Floats and integers.
    pub const NUMBER: TypeClass = TypeClass::FLOAT.or(TypeClass::INTEGER);
    /// Numbers, `bool` and `char`.
    pub const SCALAR: TypeClass = TypeClass::NUMBER.or(TypeClass::BOOL_OR_CHAR);
    /// `&T` and `&mut T`.
    pub const REFERENCE: TypeClass = TypeClass(16);
    /// Arrays, slices and vectors, also behind a standard pointer; and bundles.
    pub const SEQUENCE: TypeClass = TypeClass(32);
    /// Ranges, and iterators that only hand out what a sequence holds.
    pub const STORED: TypeClass = TypeClass(64);
    /// Whatever has nothing to drop.
    pub const INERT: TypeClass = TypeClass(128);
    /// The bundles among a process's parameters.
    pub const BUNDLE: TypeClass = TypeClass(256);

    const fn or(self, other: TypeClass) -> TypeClass {
        TypeClass(self.0 | other.0)
    }

    #[inline(always)]
    fn meets(self, other: TypeClass) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether `T` is in the class.
    #[inline(always)]
    pub(crate) fn has<T: ?Sized>(self) -> bool {
        let name = type_name::<T>();
        if self.meets(TypeClass::INERT) {
            !std::mem::needs_drop::<T>()
        } else if self.meets(TypeClass::REFERENCE) {
            name.starts_with('&')
        } else if self.meets(TypeClass::SEQUENCE) {
            is_sequence(name) || is_bundle(name)
        } else if self.meets(TypeClass::BUNDLE) {
            is_bundle(name)
        } else if self.meets(TypeClass::STORED) {
            is_stored(name)
        } else {
            self.meets(scalar_class::<T>())
        }
    }
}

#[inline]
fn scalar_class<T: ?Sized>() -> TypeClass {
    match type_name::<T>() {
        "f32" | "f64" => TypeClass::FLOAT,
        "i64" | "i32" | "i16" | "i8" | "i128" | "isize" => TypeClass::SIGNED_INTEGER,
        "u8" | "usize" | "u32" | "u64" | "u16" | "u128" => TypeClass::UNSIGNED_INTEGER,
        "bool" | "char" => TypeClass::BOOL_OR_CHAR,
        _ => TypeClass(0),
    }
}

/// `name` without `prefix`, if it has that.
#[inline(always)]
fn inside<'a>(name: &'a [u8], prefix: &str) -> &'a [u8] {
    if name.starts_with(prefix.as_bytes()) { &name[prefix.len()..] } else { name }
}

#[inline(always)]
fn is_sequence(name: &str) -> bool {
    let name = inside(inside(name.as_bytes(), "&"), "mut ");
    let name = inside(inside(name, "alloc::sync::Arc<"), "alloc::boxed::Box<");
    name.starts_with(b"[") || name.starts_with(b"alloc::vec::Vec<")
}

#[inline(always)]
fn is_bundle(name: &str) -> bool {
    [type_name::<Ins<()>>(), type_name::<Outs<()>>()]
        .iter()
        .any(|bundle| name.as_bytes().starts_with(&bundle.as_bytes()[..bundle.len() - "()>".len()]))
}

#[inline(always)]
fn is_stored(name: &str) -> bool {
    let name = inside(name.as_bytes(), "core::iter::adapters::copied::Copied<");
    let name = inside(name, "core::iter::adapters::cloned::Cloned<");
    name.starts_with(b"core::ops::range::Range")
        || name.starts_with(b"core::slice::iter::Iter<")
        || name.starts_with(b"core::array::iter::IntoIter<")
        || name.starts_with(b"alloc::vec::into_iter::IntoIter<")
        || name.starts_with(b"alloc::vec::drain::Drain<")
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use std::sync::Arc;

    fn is<T>(class: TypeClass, _: T) -> bool {
        class.has::<T>()
    }

    /// The names of types are not promised to stay as they are.
    #[test]
    fn this_compiler_names_the_standard_types_as_expected() {
        assert!(
            is(TypeClass::FLOAT, 0f32) && is(TypeClass::SIGNED, 0i8) && is(TypeClass::SCALAR, 'a')
        );
        assert!(!is(TypeClass::SIGNED, 0u8) && !is(TypeClass::SCALAR, std::num::Wrapping(0)));
        assert!(is(TypeClass::SEQUENCE, [0]) && is(TypeClass::SEQUENCE, &mut vec![0]));
        assert!(is(TypeClass::SEQUENCE, Arc::<[u8]>::from([0])));
        assert!(is(TypeClass::SEQUENCE, Box::new([0])) && !is(TypeClass::SEQUENCE, Box::new("")));
        assert!(is(TypeClass::STORED, 0..1) && is(TypeClass::STORED, [0].iter().copied()));
        assert!(
            is(TypeClass::STORED, [0].into_iter()) && is(TypeClass::STORED, [0].iter().cloned())
        );
        assert!(is(TypeClass::STORED, Vec::from([0]).into_iter()));
        assert!(is(TypeClass::STORED, Vec::from([0]).drain(..)));
        assert!(!is(TypeClass::STORED, [0].iter().inspect(|_| ()).copied()));
    }
}
