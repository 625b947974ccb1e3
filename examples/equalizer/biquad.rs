//! Second-order filters: analogue prototypes, sampled by the bilinear transform.

use std::f64::consts::{PI, SQRT_2};

/// Which frequencies a filter changes.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Below,
    /// About an octave wide.
    Around,
    Above,
}

/// A filter and its memory.
#[derive(Clone, Copy)]
pub struct Biquad {
    forward: [f64; 3],
    feedback: [f64; 2],
    memory: [f64; 2],
}

impl Biquad {
    /// `frequency` is in cycles a sample, and under one half.
    pub fn new(shape: Shape, frequency: f64, decibels: f64) -> Biquad {
        // Polynomials in s, from the constant term up; `a` is the square root of the gain.
        let a = 10f64.powf(decibels / 40.0);
        let slope = SQRT_2 * a.sqrt();
        let (zeros, poles) = match shape {
            Shape::Below => ([a * a, a * slope, a], [1.0, slope, a]),
            Shape::Around => ([1.0, a / SQRT_2, 1.0], [1.0, 1.0 / (a * SQRT_2), 1.0]),
            Shape::Above => ([a, a * slope, a * a], [a, slope, 1.0]),
        };
        let k = (PI * frequency).tan();
        let sample = |[c0, c1, c2]: [f64; 3]| {
            let (c0, c1) = (c0 * k * k, c1 * k);
            [c0 + c1 + c2, 2.0 * (c0 - c2), c0 - c1 + c2]
        };
        let [scale, feedback @ ..] = sample(poles);
        Biquad {
            forward: sample(zeros).map(|c| c / scale),
            feedback: feedback.map(|c| c / scale),
            memory: [0.0; 2],
        }
    }

    pub fn step(&mut self, x: f64) -> f64 {
        let y = self.forward[0] * x + self.memory[0];
        // In silence the memory would decay into subnormal numbers, which are slow.
        let y = if y.abs() < 1e-100 { 0.0 } else { y };
        self.memory = [
            self.forward[1] * x - self.feedback[0] * y + self.memory[1],
            self.forward[2] * x - self.feedback[1] * y,
        ];
        y
    }
}
