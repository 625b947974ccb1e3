//! The arithmetic of a finite impulse response filter, on a block of samples.
//!
//! The compiler may not reorder the additions of one sum to vectorise it, so neighbouring outputs
//! are summed side by side instead. An output is the same wherever its block starts: bit for bit,
//! unless it is a NaN.

/// The most outputs that are summed together: as many as fill eight of AVX2's registers.
pub const LANES: usize = 64;

/// The number of outputs that `samples` give, if one window in every `step` is kept.
pub fn outputs(taps: usize, step: usize, samples: usize) -> usize {
    (samples + 1).saturating_sub(taps).div_ceil(step)
}

/// The weighted sum of every `step`th window of `samples`.
pub fn convolve(taps: &[f32], step: usize, samples: &[f32]) -> Vec<f32> {
    let mut sums = vec![0.0; outputs(taps.len(), step, samples.len())];
    accumulate(taps, step, samples, &mut sums);
    sums
}

/// Adds the first of those sums to `sums`.
pub fn accumulate(taps: &[f32], step: usize, samples: &[f32], sums: &mut [f32]) {
    if step == 1 {
        return accumulate_all(taps, samples, sums);
    }
    // Every `step`th tap meets only every `step`th sample, so each phase is a filter of its own.
    let phase_of = |all: &[f32], phase| -> Vec<f32> {
        all.get(phase..).unwrap_or_default().chunks(step).map(|group| group[0]).collect()
    };
    for phase in 0..step {
        accumulate_all(&phase_of(taps, phase), &phase_of(samples, phase), sums);
    }
}

#[inline(never)]
fn accumulate_all(taps: &[f32], samples: &[f32], sums: &mut [f32]) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2(taps: &[f32], samples: &[f32], sums: &mut [f32]) {
            side_by_side::<LANES>(taps, samples, sums);
        }
        // SAFETY: the processor has the feature.
        return unsafe { with_avx2(taps, samples, sums) };
    }
    side_by_side::<{ LANES / 2 }>(taps, samples, sums);
}

#[inline(always)]
fn side_by_side<const N: usize>(taps: &[f32], mut samples: &[f32], sums: &mut [f32]) {
    let (groups, rest) = sums.as_chunks_mut::<N>();
    for group in groups {
        let mut sums = *group;
        for (tap, window) in taps.iter().zip(samples.windows(N)) {
            for lane in 0..N {
                sums[lane] += tap * window[lane];
            }
        }
        (*group, samples) = (sums, &samples[N..]);
    }
    for (start, sum) in rest.iter_mut().enumerate() {
        *sum = taps.iter().zip(&samples[start..]).fold(*sum, |sum, (tap, x)| sum + tap * x);
    }
}
