//! `filterbank` and `fmradio`.

use crate::program::Scratch;

fn write_samples(scratch: &Scratch, samples: impl IntoIterator<Item = f32>) {
    scratch.write("in", Vec::from_iter(samples.into_iter().flat_map(f32::to_le_bytes)));
}

fn filter(name: &str, samples: impl IntoIterator<Item = f32>) -> Vec<f32> {
    let scratch = Scratch::new();
    write_samples(&scratch, samples);
    scratch.succeeds(&format!("{name} in out"));
    scratch.read("out").as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect()
}

fn wave(length: usize) -> impl Iterator<Item = f32> {
    (0..length).map(|t| ((t * t) % 17) as f32 / 8.0 - 1.0)
}

/// The expected values come from a separate evaluation of the definitions in `f64`.
#[test]
fn both_compute_their_definitions() {
    let cases =
        [("filterbank", 600, 225, [-0.61251, 4.389]), ("fmradio", 9000, 1647, [6603.0, 6871.2])];
    for (name, length, count, ends) in cases {
        let output = filter(name, wave(length));
        assert_eq!(output.len(), count, "{name}");
        for (actual, expected) in [output[0], output[count - 1]].into_iter().zip(ends) {
            assert!((actual / expected - 1.0f32).abs() < 1e-3, "{name}: {actual}, not {expected}");
        }
    }
}

#[test]
fn nothing_comes_out_before_the_filters_are_full() {
    assert_eq!(filter("filterbank", wave(0)), []);
    assert_eq!(filter("filterbank", wave(374)), []);
    assert_eq!(filter("filterbank", wave(375)).len(), 1);
    assert_eq!(filter("fmradio", wave(767)), []);
    assert_eq!(filter("fmradio", wave(768)).len(), 1);
}

#[test]
fn a_bad_input_leaves_the_output_alone() {
    let scratch = Scratch::new();
    scratch.write("out", "kept");
    scratch.refuses("filterbank in out", "in: ");
    scratch.refuses("filterbank . out", ".: ");
    scratch.write("in", [0; 4001]);
    scratch.refuses("filterbank in out", "in: truncated: 4001 bytes");
    scratch.write("in", "RIFF....WAVEfmt ");
    scratch.refuses("fmradio in out", "WAV");
    write_samples(&scratch, wave(9000).chain([f32::NAN]));
    scratch.refuses("fmradio in out", "in: sample 9001 is NaN");
    write_samples(&scratch, [f32::MAX; 400]);
    scratch.refuses("filterbank in out", "overflows");
    assert_eq!(scratch.text("out"), "kept");
    scratch.refuses("filterbank in missing/out", "missing/out: ");
}

#[test]
fn a_file_may_be_filtered_in_place() {
    let scratch = Scratch::new();
    write_samples(&scratch, wave(9000));
    scratch.succeeds("fmradio in out");
    scratch.succeeds("fmradio in in");
    assert_eq!(scratch.read("in"), scratch.read("out"));

    write_samples(&scratch, wave(700));
    scratch.refuses("fmradio in ./in", "left empty");
    assert_eq!(scratch.read("in").len(), 4 * 700);
}
