//! The types that draw a warning in a plain process, and the containers that may hide them.

use std::collections::{BTreeMap, HashMap, HashSet, LinkedList, VecDeque};
use std::hash::RandomState;
use std::marker::PhantomData;
use std::sync::{self, Arc, Mutex, RwLock, atomic, mpsc};

/// Matches the type `T`. `Path` says where in `T` the match lies, so that the implementations for
/// the fields of a tuple do not overlap.
pub trait Suspect<T: ?Sized, Path> {}

/// The suspects `S`, inside any of their containers. Without `MATCHES`, only the containers.
pub struct Through<S, const MATCHES: bool>(PhantomData<S>);

/// No type at all.
pub struct Nothing;

/// The maps and sets whose order differs from run to run.
pub struct RandomOrder;

/// Locks, atomics and senders. The first two are not `Clone`, so a state can only share them.
pub struct SharedState;

/// The pointers whose counts a clone of the state changes.
pub struct ReferenceCount;

macro_rules! suspects {
    ($suspects:ty: $([$($generics:tt)*] $type:ty),* $(,)?) => {$(
        impl<$($generics)*> Suspect<$type, ()> for Through<$suspects, true> {}
    )*};
}

/// Each container holds a `T`. The number of a tuple's field tells its paths apart.
macro_rules! containers {
    ($suspects:ty: $([$($generics:tt)*] $type:ty $(=> $field:literal)?),* $(,)?) => {$(
        impl<$($generics)*, Path, const MATCHES: bool> Suspect<$type, [Path; 0 $(+ $field)?]>
            for Through<$suspects, MATCHES>
        where
            Self: Suspect<T, Path>,
        {
        }
    )*};
}

suspects!(RandomOrder: [K, V] HashMap<K, V, RandomState>, [K] HashSet<K, RandomState>);
containers! { RandomOrder:
    [T: ?Sized] &T, [T: ?Sized] &mut T, [T: ?Sized] *const T,
    [T: ?Sized] Box<T>, [T: ?Sized] Arc<T>, [T: ?Sized] std::rc::Rc<T>,
    [T: ?Sized + ToOwned] std::borrow::Cow<'_, T>, [T, F] sync::LazyLock<T, F>,
    [T: ?Sized] std::cell::Ref<'_, T>, [T: ?Sized] std::cell::RefMut<'_, T>,
    [T: ?Sized] sync::MutexGuard<'_, T>,
    [T: ?Sized] sync::RwLockReadGuard<'_, T>, [T: ?Sized] sync::RwLockWriteGuard<'_, T>,
}

// The first question stays open while a hasher has not been inferred.
impl<K, V, H, Path> Suspect<HashMap<K, V, H>, [Path; 0]> for Through<RandomOrder, false> where
    Self: Suspect<H, Path>
{
}
impl<K, H, Path> Suspect<HashSet<K, H>, [Path; 0]> for Through<RandomOrder, false> where
    Self: Suspect<H, Path>
{
}

suspects! { SharedState:
    [T: ?Sized] Mutex<T>, [T: ?Sized] RwLock<T>, [] sync::Condvar, [] sync::Barrier,
    [T] mpsc::Sender<T>, [T] mpsc::SyncSender<T>,
    [] atomic::AtomicBool, [T] atomic::AtomicPtr<T>, [] atomic::AtomicIsize, [] atomic::AtomicUsize,
    [] atomic::AtomicI8, [] atomic::AtomicI16, [] atomic::AtomicI32, [] atomic::AtomicI64,
    [] atomic::AtomicU8, [] atomic::AtomicU16, [] atomic::AtomicU32, [] atomic::AtomicU64,
}
containers! { SharedState:
    [T: ?Sized] &T, [T: ?Sized] Box<T>, [T: ?Sized] Arc<T>, [T: ?Sized] sync::Weak<T>,
    [T] Option<T>, [T, E] Result<T, E>, [T, F] sync::LazyLock<T, F>, [T] sync::OnceLock<T>,
    [T] [T], [T, const N: usize] [T; N], [T] Vec<T>, [T] VecDeque<T>, [T] LinkedList<T>,
    [K, T] BTreeMap<K, T>, [K, T, H] HashMap<K, T, H>,
    [T] (T,), [T, B] (T, B), [A, T] (A, T) => 1,
    [T, B, C] (T, B, C), [A, T, C] (A, T, C) => 1, [A, B, T] (A, B, T) => 2,
    [T, B, C, D] (T, B, C, D), [A, T, C, D] (A, T, C, D) => 1,
    [A, B, T, D] (A, B, T, D) => 2, [A, B, C, T] (A, B, C, T) => 3,
}

suspects!(ReferenceCount: [T: ?Sized] Arc<T>, [T: ?Sized] sync::Weak<T>);
containers!(ReferenceCount: [T: ?Sized] &T, [T: ?Sized] &mut T, [T: ?Sized] *const T);
