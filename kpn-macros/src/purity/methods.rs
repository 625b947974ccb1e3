//! The methods of numbers that a pure process may call.
//!
//! rustc tries a type's own methods before any trait's, so each of these is listed with the types
//! that have it. On any other, such as `abs` on a `u32`, the call can only mean a user's trait.
//! The `min`, `max` and `clamp` of integers come from `Ord`. A proved process has that trait in
//! scope, so a rival makes the call ambiguous, and cannot win.

use super::types::Known;

/// The result has the receiver's type.
const SAME: &str = "same";
/// The result is primitive, but its type is not tracked.
const OTHER: &str = "other";

/// The runtime's name for a class of types, the type of the result, and the methods.
const METHODS: [(&str, &str, &str); 10] = [
    ("SCALAR", SAME, "min max clamp"),
    ("SIGNED", SAME, "abs signum"),
    ("NUMBER", SAME, "div_euclid rem_euclid midpoint"),
    ("NUMBER", OTHER, "to_be_bytes to_le_bytes to_ne_bytes"),
    (
        "FLOAT",
        SAME,
        "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh exp exp2 exp_m1 floor \
         fract hypot ln ln_1p log log10 log2 mul_add powf powi recip round round_ties_even sin sinh \
         sqrt tan tanh to_degrees to_radians trunc",
    ),
    ("FLOAT", "bool", "is_finite is_infinite is_nan is_normal is_sign_negative is_sign_positive"),
    ("FLOAT", OTHER, "sin_cos to_bits"),
    (
        "INTEGER",
        SAME,
        "isqrt pow reverse_bits rotate_left rotate_right saturating_add saturating_div \
         saturating_mul saturating_pow saturating_sub swap_bytes to_be to_le wrapping_add \
         wrapping_div wrapping_mul wrapping_neg wrapping_pow wrapping_rem wrapping_shl wrapping_shr \
         wrapping_sub",
    ),
    (
        "INTEGER",
        "u32",
        "count_ones count_zeros ilog10 ilog2 leading_ones leading_zeros trailing_ones trailing_zeros",
    ),
    ("INTEGER", OTHER, "abs_diff overflowing_add overflowing_mul overflowing_sub"),
];

/// The class that the receiver of this method must be in, and the type of its result.
pub fn look_up(method: &str, receiver: &Known) -> Option<(&'static str, Known)> {
    let has = |names: &str| names.split_whitespace().any(|name| name == method);
    let (class, result, _) = METHODS.iter().find(|(.., names)| has(names))?;
    let result = match *result {
        SAME => receiver.clone(),
        OTHER => Known::Nothing,
        name => Known::named(name),
    };
    Some((class, result))
}

/// Whether the scalar type with this name is in the class.
pub fn is_in(name: &str, class: &str) -> bool {
    match class {
        "SIGNED" => name.starts_with(['i', 'f']),
        "NUMBER" => name.starts_with(['i', 'u', 'f']),
        "INTEGER" => name.starts_with(['i', 'u']),
        "FLOAT" => name.starts_with('f'),
        _ => true,
    }
}
