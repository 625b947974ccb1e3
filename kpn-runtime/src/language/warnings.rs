//! Warnings about code in a plain process that a replay would run differently.
//!
//! A stable macro can warn only by using something deprecated, and it sees no types. So generated
//! code passes a value through a chain of calls, and method resolution picks a deprecated method
//! at its end if the value has a suspect type:
//!
//! ```text
//! Query::<RandomOrder, _>::of(value)
//!     .ask(!peek(None)).__kahn_narrow()
//!     .ask(!peek(None)).__kahn_random_order()
//! ```
//!
//! Choosing the method by a bound on the value's type would be shorter. But rustc takes a bound to
//! hold for a type that it has not inferred yet, and then enforces it, which would refuse correct
//! programs. Here, every bound that is enforced holds for all types:
//!
//! - `ask` has rustc infer its argument's type from two implementations of [`Infers`]. One always
//!   applies, and the other applies if a [`Suspect`] matches. So the type is known at once if a
//!   match is ruled out, and otherwise stays open.
//! - `!peek(None)` copies what is known at that moment. rustc passes the type that it expects of a
//!   `!` on to the operand as a hint, and does not enforce it there.
//! - The next method is an inherent one if the copy is open, and that of [`NoMatch`] if not.
//!
//! The first question looks through the same containers as the second, but matches nothing in
//! them. It stays open only if the type is not known well enough, and then there is no warning. So
//! if the second stays open, the type matches.

use super::suspects::{Nothing, Suspect, Through};
use std::marker::PhantomData;

/// A value whose type is to be compared with the suspects `S`.
pub struct Query<S, T>(T, PhantomData<S>);

/// A [`Query`] after a question. `A` is [`RuledOut`], or has not been inferred.
pub struct Answer<S, T, A>(T, PhantomData<(S, A)>);

/// The answer that no suspect matches.
pub struct RuledOut;

/// What an answer becomes if it has not been inferred.
pub struct Open;

/// Carries the copy `A` of an answer from the operand of a `!` to its result.
pub struct Peek<Hint, A>(PhantomData<(Hint, A)>);

/// Takes `A` from the type that is expected of the call.
#[inline(always)]
pub fn peek<A>(_: Option<A>) -> Peek<A, A> {
    Peek(PhantomData)
}

impl<A> std::ops::Not for Peek<A, A> {
    type Output = Peek<RuledOut, A>;

    #[inline(always)]
    fn not(self) -> Self::Output {
        Peek(PhantomData)
    }
}

/// Has one implementation for `T` if the suspects do not match it, and two if they may.
pub trait Infers<T, Argument> {
    /// The copy of the answer.
    type Copied;
}

impl<S, T, A> Infers<T, Peek<RuledOut, A>> for S {
    type Copied = A;
}

impl<S: Suspect<T, Path>, T, Path> Infers<T, PhantomData<Path>> for S {
    type Copied = Open;
}

impl<S, T> Query<S, T> {
    /// Starts with the question of whether the type is known well enough.
    #[inline(always)]
    pub fn of(value: T) -> Query<Through<S, false>, T> {
        Query(value, PhantomData)
    }

    /// Finds whether a match is ruled out.
    #[inline(always)]
    pub fn ask<Argument>(self, _: Argument) -> Answer<S, T, S::Copied>
    where
        S: Infers<T, Argument>,
    {
        Answer(self.0, PhantomData)
    }
}

macro_rules! warnings {
    ($($method:ident $note:literal)*) => {
        impl<S, T> Answer<Through<S, false>, T, Open> {
            /// Gives up on a type that is not known well enough.
            #[inline(always)]
            pub fn __kahn_narrow(self) -> Query<Through<Nothing, true>, T> {
                Query(self.0, PhantomData)
            }
        }

        impl<S, T> Answer<S, T, Open> {$(
            /// Returns the value, and warns.
            #[deprecated(note = $note)]
            #[inline(always)]
            pub fn $method(self) -> T {
                self.0
            }
        )*}

        /// The methods of an `Answer` that rules a match out. Their prefix keeps them apart from
        /// the methods of the user's traits.
        pub trait NoMatch<S, T>: Sized {
            /// Goes on to ask about the suspects themselves.
            fn __kahn_narrow(self) -> Query<Through<S, true>, T>;
            $(
                /// Returns the value.
                #[inline(always)]
                fn $method(self) -> T {
                    NoMatch::__kahn_narrow(self).0
                }
            )*
        }
    };
}

warnings! {
    __kahn_random_order "this map or set has a random order, and a plain process may be replayed in another; use a `BTreeMap` or `BTreeSet`, or collect and sort the entries; `#[exclusive]` is never replayed"
    __kahn_shared_state "this shares a lock, an atomic or a sender, and a plain process may be replayed and use it again; pass the data through a channel, or mark the process `#[exclusive]`"
    __kahn_reference_count "a plain process is cloned for replay, which changes reference counts; use `Arc::make_mut` or `Arc::unwrap_or_clone`, or mark the process `#[exclusive]`"
}

impl<S, T, const MATCHES: bool> NoMatch<S, T> for Answer<Through<S, MATCHES>, T, RuledOut> {
    #[inline(always)]
    fn __kahn_narrow(self) -> Query<Through<S, true>, T> {
        Query(self.0, PhantomData)
    }
}

/// Carries the warning for `print!` and its kin.
#[deprecated(
    note = "a plain process may be replayed, and would print again; mark it `#[exclusive]`"
)]
#[inline(always)]
pub fn print_in_a_plain_process() {}

/// Carries the warning for a function of `Arc` that is known by its name alone.
#[deprecated(
    note = "a plain process is cloned for replay, which changes reference counts; use `Arc::make_mut` or `Arc::unwrap_or_clone`, or mark the process `#[exclusive]`"
)]
#[inline(always)]
pub fn reference_count_in_a_plain_process() {}

/// Puts a warning before an expression. A block would drop the expression's temporaries early.
#[inline(always)]
pub fn after<T>((): (), value: T) -> T {
    value
}
