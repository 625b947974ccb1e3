//! How the tokens of two runs of one process are compared: by their hashes.
//!
//! Generic code cannot ask whether its token type has `Hash`. So a channel learns that from any
//! signature or declaration that names the type, through [`Probe`], and knows the primitive types
//! and strings by itself.

use crate::channel::Kind;
use std::any::Any;
use std::hash::{BuildHasher, Hash, Hasher};
use std::marker::PhantomData;
use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// How to hash the tokens of one type.
pub struct Comparison(fn(&dyn Any, &mut TokenHasher));

/// A hash of one token, and the number of bytes that went into it.
pub(crate) struct TokenHash {
    pub(crate) value: u64,
    pub(crate) bytes: usize,
}

/// A hasher, and the number of bytes that it has been given.
struct TokenHasher(foldhash::quality::FoldHasher<'static>, usize);

impl Hasher for TokenHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.1 += bytes.len();
        self.0.write(bytes);
    }

    fn finish(&self) -> u64 {
        self.0.finish()
    }
}

impl Comparison {
    /// `None` if the type's `Hash` panics. The process did not ask for the call, and
    /// so must not fail for it.
    pub(super) fn hash(&self, token: &dyn Any) -> Option<TokenHash> {
        let mut hasher = TokenHasher(foldhash::quality::FixedState::default().build_hasher(), 0);
        catch_unwind(AssertUnwindSafe(|| self.0(token, &mut hasher))).ok()?;
        Some(TokenHash { value: hasher.finish(), bytes: hasher.1 })
    }

    /// The comparison for a primitive type or a string, which a channel can find with no help from
    /// generated code.
    pub(crate) fn built_in(kind: &Kind) -> Option<&'static Comparison> {
        macro_rules! try_each {
            ($($type:ty),* ; $($float:ty),*) => {
                $(if kind.is::<$type>() {
                    return Probe::<$type>::NEW.__comparison();
                })*
                $(if kind.is::<$float>() {
                    // Rust does not promise the same bits for a NaN each time.
                    const HASH: fn(&dyn Any, &mut TokenHasher) = |token, hasher| {
                        let number = token.downcast_ref::<$float>().filter(|it| !it.is_nan());
                        number.map(|it| it.to_bits()).hash(hasher);
                    };
                    return Some(&Comparison(HASH));
                })*
            };
        }
        try_each!(
            i64, u64, usize, i32, u32, u8, i8, i16, u16, i128, u128, isize, bool, char, (), String,
            &'static str; f32, f64
        );
        None
    }
}

fn hash<T: Hash + 'static>(token: &dyn Any, hasher: &mut TokenHasher) {
    token.downcast_ref::<T>().hash(hasher);
}

/// Finds the [`Comparison`] for a type that generated code names, whether or not it has `Hash`.
///
/// The code calls `Probe::<T>::NEW.__comparison()`. That method exists only if `T: Hash`. Otherwise
/// rustc follows `Deref`, and finds the one that returns `None`.
pub struct Probe<T>(PhantomData<fn(T) -> T>);

impl<T> Probe<T> {
    /// The only value.
    pub const NEW: Self = Probe(PhantomData);
}

impl<T: Hash + 'static> Probe<T> {
    /// The way to compare a `T`.
    pub fn __comparison(&self) -> Option<&'static Comparison> {
        Some(const { &Comparison(hash::<T>) })
    }
}

/// The second choice for [`Probe::__comparison`].
pub struct Unhashable;

impl Unhashable {
    /// There is no way to compare the tokens.
    pub fn __comparison(&self) -> Option<&'static Comparison> {
        None
    }
}

impl<T> Deref for Probe<T> {
    type Target = Unhashable;

    fn deref(&self) -> &Unhashable {
        &Unhashable
    }
}
