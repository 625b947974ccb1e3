//! The entry points of the macros, which tell generated code where this crate is.

/// Defines processes, in Kahn's language mixed with Rust.
///
/// Each `process` becomes a function that takes its parameters and returns a
/// [`Process`](crate::Process).
///
/// ```
/// use kpn_runtime::{Runtime, channel, kahn};
///
/// kahn! {
///     process Count(int from, int to, out v) {
///         while (from < to) { v <- from; from := from + 1; }
///     }
///     process Label(unit: &'static str, in u, out v: String) {
///         for x in u { v <- format!("{x} {unit}"); }
///     }
///     process Distances(out v: String) {
///         reconfigure { channel c[16]; Count(1, 3, c); Label("km", c, v); }
///     }
/// }
///
/// let (v, labels) = channel(16);
/// Runtime::new().run(Distances(v))?;
/// assert_eq!(Vec::from_iter(labels), ["1 km", "2 km"]);
/// # Ok::<(), kpn_runtime::Error>(())
/// ```
///
/// | Parameter | Is | The function takes |
/// |---|---|---|
/// | `in u: T`, `out v: T` | a channel; of `i64` without `: T` | `Receiver<T>`, `Sender<T>` |
/// | `in us: [T]`, `out vs: [T]` | a bundle: `us[i]`, `us.len()` | a `Vec` of those |
/// | `int n`, `x: T` | a value | `i64`, `T` |
///
/// | Statement | Meaning |
/// |---|---|
/// | `v <- e;`, `v <- ..items;` | send a token, or every item |
/// | `x <- u;`, `let x <- u;` | receive; at the end of `u` the process ends |
/// | `let x <- u else { ... };` | receive; at the end of `u` run the block, which must diverge |
/// | `for x in u {}` | receive until the end of `u` |
/// | `for w in u.windows(n) {}`, `for c in u.chunks(n) {}` | the same over slices |
/// | `return;`, `e?` | end the process; on `Err`, fail the network |
/// | `reconfigure { channel c[16]; A(u, c); B(c, v); }` | replace the process with a subnetwork |
/// | `int x;`, `x := e;`, `if (e) {}`, `while (e) {}` | Kahn's forms; `e` may be an integer |
///
/// Any other statement is Rust's.
///
/// A process without an attribute is *plain*. It may be replayed, so it must be pure, and what it
/// keeps across a channel statement must be `Clone + Send + Sync + 'static`: no borrow of another
/// local, for one. An `#[exclusive]` process runs once, and may have effects, borrow and move tokens
/// as an `async` block does. So may a `#[blocking]` one, which has a thread of its own, so its
/// locals need not be `Send`.
///
/// A plain process draws a `deprecated` warning where it prints, runs over a randomly ordered map
/// or set, keeps a shared lock, atomic or sender, or uses a reference count.
///
/// `kahn!(r"...")` takes the same language as text, where `←` and `≔` are allowed too. The
/// repository's `docs/language.md` is the full reference.
#[macro_export]
macro_rules! kahn {
    ($($processes:tt)*) => { $crate::__private::kahn! { $crate; $($processes)* } };
}

/// Defines the processes in a `.kpn` file, whose path is relative to the calling file.
///
/// The file holds what [`kahn!`] takes, and may write `←` and `≔` for `<-` and `:=`. It is in UTF-8
/// or UTF-16. Editing it rebuilds the crate.
#[macro_export]
macro_rules! include_kahn {
    ($($path:tt)*) => { $crate::__private::include_kahn! { $crate; $($path)* } };
}
