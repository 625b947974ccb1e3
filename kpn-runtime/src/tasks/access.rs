//! Turns what a task declares, such as `(&x, &mut y)`, into the references that it gets when it runs.

use super::shared::{Shared, exclusive};
use super::task::{Value, Wires};
use std::marker::PhantomData;
use std::slice;

/// What a task declares that it uses.
///
/// | Declared | The task gets |
/// |---|---|
/// | `&Shared<T>` | `&T` |
/// | `&mut Shared<T>` | `&mut T` |
/// | a tuple of up to eight declarations, or `()` | a tuple |
/// | a `Vec` of declarations | a `Vec` |
///
/// It cannot be implemented outside this crate.
#[diagnostic::on_unimplemented(
    note = "a task declares `&Shared<T>`, `&mut Shared<T>`, or a tuple or `Vec` of them"
)]
pub trait Access {
    #[doc(hidden)]
    type Shape: Shape;

    #[doc(hidden)]
    fn declare(self, wires: &mut Wires) -> Self::Shape;
}

/// A declaration without its borrows, which travels with the task.
pub trait Shape: Send + 'static {
    type Borrowed<'a>;

    fn borrow<'a>(self, values: &mut Values<'a>) -> Self::Borrowed<'a>;
}

/// What the task of the declaration `A` gets.
pub type Borrowed<'a, A> = <<A as Access>::Shape as Shape>::Borrowed<'a>;

/// A running task's values, in the order declared.
pub struct Values<'a> {
    pub(super) reads: slice::Iter<'a, Value>,
    pub(super) writes: slice::IterMut<'a, Value>,
}

pub struct Read<T>(PhantomData<T>);
pub struct Write<T>(PhantomData<T>);

impl<T: Send + Sync + 'static> Access for &Shared<T> {
    type Shape = Read<T>;

    fn declare(self, wires: &mut Wires) -> Read<T> {
        self.enqueue_reader(wires);
        Read(PhantomData)
    }
}

impl<T: Send + 'static> Shape for Read<T> {
    type Borrowed<'a> = &'a T;

    fn borrow<'a>(self, values: &mut Values<'a>) -> &'a T {
        values.reads.next().and_then(|value| value.downcast_ref()).expect("a declared read")
    }
}

impl<T: Send + Sync + 'static> Access for &mut Shared<T> {
    type Shape = Write<T>;

    fn declare(self, wires: &mut Wires) -> Write<T> {
        self.enqueue_writer(wires);
        Write(PhantomData)
    }
}

impl<T: Send + 'static> Shape for Write<T> {
    type Borrowed<'a> = &'a mut T;

    fn borrow<'a>(self, values: &mut Values<'a>) -> &'a mut T {
        exclusive(values.writes.next().expect("a declared write"))
    }
}

impl<A: Access> Access for Vec<A> {
    type Shape = Vec<A::Shape>;

    fn declare(self, wires: &mut Wires) -> Self::Shape {
        self.into_iter().map(|access| access.declare(wires)).collect()
    }
}

impl<S: Shape> Shape for Vec<S> {
    type Borrowed<'a> = Vec<S::Borrowed<'a>>;

    fn borrow<'a>(self, values: &mut Values<'a>) -> Self::Borrowed<'a> {
        self.into_iter().map(|shape| shape.borrow(values)).collect()
    }
}

impl Access for () {
    type Shape = ();

    fn declare(self, _: &mut Wires) {}
}

impl Shape for () {
    type Borrowed<'a> = ();

    fn borrow(self, _: &mut Values<'_>) {}
}

macro_rules! tuple {
    ($($index:tt $A:ident),+) => {
        impl<$($A: Access),+> Access for ($($A,)+) {
            type Shape = ($($A::Shape,)+);

            fn declare(self, wires: &mut Wires) -> Self::Shape {
                ($(self.$index.declare(wires),)+)
            }
        }

        impl<$($A: Shape),+> Shape for ($($A,)+) {
            type Borrowed<'a> = ($($A::Borrowed<'a>,)+);

            fn borrow<'a>(self, values: &mut Values<'a>) -> Self::Borrowed<'a> {
                ($(self.$index.borrow(values),)+)
            }
        }
    };
}

tuple!(0 A);
tuple!(0 A, 1 B);
tuple!(0 A, 1 B, 2 C);
tuple!(0 A, 1 B, 2 C, 3 D);
tuple!(0 A, 1 B, 2 C, 3 D, 4 E);
tuple!(0 A, 1 B, 2 C, 3 D, 4 E, 5 F);
tuple!(0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G);
tuple!(0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H);
