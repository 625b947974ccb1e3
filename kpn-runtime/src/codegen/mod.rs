//! The functions and types that the code from `kahn!` calls. It reaches them as `__kahn::name`,
//! through the crate's `__private` module. What only a durable process calls is in
//! `snapshot::codegen`.
//!
//! Generated code shares its scope with the user's traits, whose methods must never be chosen in
//! place of ours. So it calls by path, or calls an inherent method that takes `self`, which rustc
//! tries first.
//!
//! The macro sees no types, so where the code must depend on one, it lets rustc choose. For
//! example, `Items(iterator).__kahn_clonable()` is an inherent method if the iterator is a map's.
//! For any other iterator that method does not apply, and rustc goes on to a method of the same
//! name in a trait from [`fallbacks`]. The name of each such method starts with `__kahn`.

mod iterator;
mod policy;
mod proof;
mod runs;
mod select;
mod state;
mod window;

pub use Option::{self, None, Some};
pub use Result::{Err, Ok};
pub use proof::*;
pub use runs::*;
pub use select::*;
pub use state::*;

pub use iterator::Items;
pub use window::{MovedWindows, Tokens, Window, WindowRun, positions};

use crate::__private::{Cells, Failure, Integer, Step, Subnet};
use crate::Process;

/// The traits whose methods rustc takes where an inherent method does not apply to a type. Every
/// process imports them all.
pub mod fallbacks {
    pub use super::NoProcess as _;
    pub use super::iterator::AnyItems as _;
    pub use super::proof::{AnyConstant as _, AnyState as _};
    pub use super::state::{MutableBorrow as _, NeedsKeeping as _};
    pub use super::window::AnyTokens as _;
}

/// Is called in places that the macro has found that control never reaches.
#[cold]
pub fn unreachable() -> ! {
    unreachable!("`kahn!` has misread the control flow of this process")
}

/// Never returns, which the borrow checker can tell from its type. The lint on unreachable code
/// cannot, so it says nothing about the code that follows.
#[cold]
pub fn uninhabited() -> std::convert::Infallible {
    unreachable()
}

/// A value of any type, for code that never runs.
#[cold]
pub fn any<T>() -> T {
    unreachable()
}

/// Never matches `Some(_)`. The macro writes `let Some(_) = NEVER else { block };` to have rustc
/// check that a block diverges.
pub const NEVER: Option<std::convert::Infallible> = None;

/// What a step and a `reconfigure` block return.
pub type StepResult = Result<Step, Failure>;

/// Ends the process.
#[inline(always)]
pub fn end((): ()) -> StepResult {
    Ok(Step::End)
}

/// Records, before a process suspends, the port that it waits for and the point at which it
/// resumes. The thesis calls these two the reserved cells.
#[inline(always)]
pub fn reserve(cells: &mut Cells, channel: u32, variable: u32) {
    *cells = Cells { channel, variable };
}

/// Suspends the process.
#[inline(always)]
pub fn wait() -> StepResult {
    Ok(Step::Wait)
}

/// Replaces the process with the subnetwork.
pub fn replace(subnet: &mut Subnet) -> StepResult {
    Ok(Step::Reconfigure(std::mem::replace(subnet, Subnet::with_allowance(0))))
}

/// The index of a lane in a channel statement.
#[inline(always)]
#[track_caller]
pub fn lane(index: impl Integer, count: usize) -> usize {
    #[cold]
    #[track_caller]
    fn outside(index: i128, count: usize) -> ! {
        panic!("index {index} is outside a bundle of {count} channels")
    }
    let index = index.to_i128();
    match usize::try_from(index) {
        Ok(lane) if lane < count => lane,
        _ => outside(index, count),
    }
}

/// The next number for `enumerate`.
#[inline(always)]
pub fn count(counter: &mut usize) -> usize {
    std::mem::replace(counter, *counter + 1)
}

/// What can stand in `if (e)` and `while (e)`.
#[diagnostic::on_unimplemented(
    message = "a condition must be a `bool` or an integer, not `{Self}`",
    label = "compare this with something"
)]
pub trait Condition {
    /// Whether it is `true`, or not 0.
    fn holds(self) -> bool;
}

impl Condition for bool {
    #[inline(always)]
    fn holds(self) -> bool {
        self
    }
}

macro_rules! conditions {
    ($($type:ty)*) => {$(
        #[diagnostic::do_not_recommend]
        impl Condition for $type {
            #[inline(always)]
            fn holds(self) -> bool {
                self != 0
            }
        }
    )*};
}
conditions!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

/// The condition in `if (e)` and `while (e)`.
#[inline(always)]
pub fn truth(condition: impl Condition) -> bool {
    condition.holds()
}

/// The result of a call that is a statement in `reconfigure`.
pub struct Called<T>(pub T);

impl Called<Process> {
    /// Adds the instance.
    pub fn __kahn_add_to(self, subnet: &mut Subnet) {
        subnet.add(self.0);
    }
}

/// Stands in for [`Called::__kahn_add_to`] after a call of an ordinary function.
pub trait NoProcess<T> {
    /// Gives the result back, for the compiler to warn about if it must be used.
    fn __kahn_add_to(self, subnet: &mut Subnet) -> T;
}

impl<T> NoProcess<T> for Called<T> {
    fn __kahn_add_to(self, _: &mut Subnet) -> T {
        self.0
    }
}
