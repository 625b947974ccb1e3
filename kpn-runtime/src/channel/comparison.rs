//! How the tokens of two runs of one process are compared.
//!
//! Generic code cannot ask whether its token type has `Hash` or `PartialEq`. So a channel learns
//! that from any signature or declaration that names the type, through [`Probe`], and knows the
//! primitive types and strings by itself.

use super::{Kind, Reader};
use crate::memory::{Contained, Pool, PoolBox};
use allocator_api2::unsize_box;
use std::any::Any;
use std::hash::{BuildHasher, Hash, Hasher};
use std::marker::PhantomData;
use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// What is known about comparing the tokens of one type.
pub struct Comparison {
    take: fn(&mut Reader) -> Option<AnyToken>,
    hash: Option<fn(&dyn Any, &mut TokenHasher)>,
    equal: Option<Equal>,
}

type Equal = fn(&dyn Any, &dyn Any) -> bool;

/// A token that has been taken out of its channel.
pub(crate) struct AnyToken(PoolBox<dyn AsAny>);

impl AnyToken {
    pub(crate) fn get(&self) -> &dyn Any {
        self.0.as_any()
    }
}

trait AsAny {
    fn as_any(&self) -> &dyn Any;
}

impl<T: 'static> AsAny for Contained<T> {
    fn as_any(&self) -> &dyn Any {
        &**self
    }
}

/// A hash of one token, and the number of bytes that went into it.
pub(crate) struct TokenHash {
    pub(crate) value: u64,
    pub(crate) bytes: usize,
}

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
    /// Takes the next token of the reader's window, without the caller having to know its type.
    pub(crate) fn take(&self, reader: &mut Reader) -> Option<AnyToken> {
        (self.take)(reader)
    }

    pub(crate) fn can_hash(&self) -> bool {
        self.hash.is_some()
    }

    /// `None` if the type has no `Hash`, or that panics. The process did not ask for the call, and
    /// so must not fail for it.
    pub(crate) fn hash(&self, token: &dyn Any) -> Option<TokenHash> {
        let hash = self.hash?;
        let mut hasher = TokenHasher(foldhash::quality::FixedState::default().build_hasher(), 0);
        catch_unwind(AssertUnwindSafe(|| hash(token, &mut hasher))).ok()?;
        Some(TokenHash { value: hasher.finish(), bytes: hasher.1 })
    }

    /// Whether two tokens are seen to differ. Those that are not equal to themselves, as with a
    /// NaN inside, cannot be told apart.
    pub(crate) fn differ(&self, one: &AnyToken, other: &AnyToken) -> bool {
        let (one, other) = (one.get(), other.get());
        let Some(equal) = self.equal else {
            return self.hash(one).zip(self.hash(other)).is_some_and(|(a, b)| a.value != b.value);
        };
        let differ = || !equal(one, other) && (equal(one, one) || equal(other, other));
        catch_unwind(AssertUnwindSafe(differ)).unwrap_or(false)
    }

    /// For the types that need no signature to name them.
    pub(super) fn built_in(kind: &Kind) -> Option<&'static Comparison> {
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
                    return Some(&Comparison { take: take::<$float>, hash: Some(HASH), equal: None });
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

fn take<T: 'static>(reader: &mut Reader) -> Option<AnyToken> {
    let token = Contained::new(reader.take::<T>()?);
    Some(AnyToken(unsize_box!(PoolBox::new_in(token, Pool))))
}

fn hash<T: Hash + 'static>(token: &dyn Any, hasher: &mut TokenHasher) {
    token.downcast_ref::<T>().hash(hasher);
}

fn equal<T: PartialEq + 'static>(one: &dyn Any, other: &dyn Any) -> bool {
    one.downcast_ref::<T>() == other.downcast_ref::<T>()
}

/// Finds the [`Comparison`] for a type that generated code names. A call of `__comparison`
/// dereferences from one `CHOICE` to the next until the type meets the bounds.
pub struct Probe<T, const CHOICE: u8 = 0>(PhantomData<fn(T) -> T>);

impl<T> Probe<T> {
    /// The first choice.
    pub const NEW: Self = Probe(PhantomData);
}

macro_rules! choices {
    ($($choice:literal => $next:literal, [$($bounds:tt)*], $hash:expr, $equal:expr;)*) => {$(
        impl<T: $($bounds)* + 'static> Probe<T, $choice> {
            /// The best way to compare a `T`.
            pub fn __comparison(&self) -> Option<&'static Comparison> {
                Some(const { &Comparison { take: take::<T>, hash: $hash, equal: $equal } })
            }
        }

        impl<T> Deref for Probe<T, $choice> {
            type Target = Probe<T, $next>;

            fn deref(&self) -> &Self::Target {
                &Probe(PhantomData)
            }
        }
    )*};
}

choices! {
    0 => 1, [Hash + PartialEq], Some(hash::<T>), Some(equal::<T>);
    1 => 2, [Hash], Some(hash::<T>), None;
    2 => 3, [PartialEq], None, Some(equal::<T>);
}

impl<T> Probe<T, 3> {
    /// There is no way to compare a `T`.
    pub fn __comparison(&self) -> Option<&'static Comparison> {
        None
    }
}
