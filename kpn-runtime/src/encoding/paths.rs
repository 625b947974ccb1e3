//! Paths that are not UTF-8.
//!
//! serde refuses such a path before a format sees its bytes, and cannot make one from bytes. So the
//! encoding recognises the standard path types by their `TypeId`s. `Any` cannot do that here, since
//! serde's type parameters need not be `'static`.
//!
//! Invariant: a value is only ever cast to the type that it has already, and a reference keeps the
//! lifetime that it came with.

use std::any::TypeId;
use std::borrow::Cow;
use std::mem::{ManuallyDrop, transmute_copy};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

/// The path, if `T` is a standard type that holds one, or a reference to such a type.
pub(super) fn as_path<T: ?Sized>(value: &T) -> Option<&Path> {
    macro_rules! try_each {
        ($($holder:ty),*) => {$(
            if typeid::of::<T>() == TypeId::of::<$holder>() {
                // SAFETY: `T` is `$holder` but for lifetimes, all of which outlive the borrow of
                // `value`. The result lives no longer than that borrow.
                let holder = unsafe { transmute_copy::<&T, &$holder>(&value) };
                return Some(holder);
            } else if typeid::of::<T>() == TypeId::of::<&$holder>() {
                // SAFETY: as above, with `&$holder` for `$holder`.
                let holder = unsafe { transmute_copy::<&T, &&$holder>(&value) };
                return Some(holder);
            }
        )*};
    }
    try_each!(Path, PathBuf, &Path, &PathBuf, Cow<'_, Path>);
    try_each!(Box<Path>, Box<PathBuf>, Arc<Path>, Arc<PathBuf>, Rc<Path>, Rc<PathBuf>);
    None
}

/// The path as a `T`, if `T` is `PathBuf`. serde makes every other holder from one of those.
pub(super) fn from_path<T>(path: PathBuf) -> Option<T> {
    (typeid::of::<T>() == TypeId::of::<PathBuf>()).then(|| {
        // SAFETY: `T` is `PathBuf`, which has no lifetimes, and the original is never dropped.
        unsafe { transmute_copy::<PathBuf, T>(&ManuallyDrop::new(path)) }
    })
}
