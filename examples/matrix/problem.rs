//! The matrix to factorise, and the measure of a factorisation.

use std::time::{Duration, Instant};

/// A factorisation and the time that it took, without the copies before and after.
pub struct Timed<T> {
    pub factors: T,
    pub time: Duration,
}

impl<T> Timed<T> {
    /// Times `factorise`.
    pub fn run<E>(factorise: impl FnOnce() -> Result<T, E>) -> Result<Timed<T>, E> {
        let start = Instant::now();
        let factors = factorise()?;
        Ok(Timed { factors, time: start.elapsed() })
    }

    /// Converts the factors, off the clock.
    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Timed<U> {
        Timed { factors: convert(self.factors), time: self.time }
    }
}

/// A pseudo-random entry between -1 and 1: its position, hashed as in SplitMix64.
pub fn entry(i: usize, j: usize) -> f64 {
    let mut x = ((i as u64) << 32 | j as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((x ^ (x >> 31)) >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

/// Passes a relative residual that rounding can explain, and no other.
pub fn check_residual(residual: f64, order: usize) -> Result<f64, String> {
    let limit = 16.0 * order as f64 * f64::EPSILON;
    if residual <= limit {
        Ok(residual)
    } else {
        Err(format!("the residual is {residual:.1e}, and rounding explains only {limit:.1e}"))
    }
}
