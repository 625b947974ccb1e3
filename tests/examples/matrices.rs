//! `cholesky` and `lu`.

use crate::program::Scratch;

fn write_matrix(scratch: &Scratch, values: &[f64]) {
    scratch.write("a", Vec::from_iter(values.iter().flat_map(|x| x.to_le_bytes())));
}

#[test]
fn any_order_and_tiling_leaves_only_rounding() {
    let scratch = Scratch::new();
    for (name, contenders) in [("cholesky", 3), ("lu", 2)] {
        for shape in ["1", "2 --tile 1", "5 --tile 9", "24 --tile 8", "37 --tile 3", "97"] {
            let report = scratch.succeeds(&format!("{name} {shape} --workers 3"));
            let residuals =
                report.lines().filter_map(|line| line.split_once("GFLOP/s   residual "));
            let small = residuals.filter(|(_, residual)| residual.parse::<f64>().unwrap() < 1e-13);
            assert_eq!(small.count(), contenders, "{name} {shape}: {report}");
        }
    }
}

#[test]
fn lu_takes_its_pivots_from_other_tiles() {
    let scratch = Scratch::new();
    write_matrix(&scratch, &[0., 0., 2., 1e-30, 1., 1., 1., 1., 0.]);
    assert!(scratch.succeeds("lu 3 --tile 1 --input a").contains("network"));
}

#[test]
fn a_singular_matrix_is_refused() {
    let scratch = Scratch::new();
    // Rounding leaves the first of these a tiny pivot, not a zero one.
    for (values, column) in [([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9], 3), ([0.; 9], 1)] {
        write_matrix(&scratch, &values);
        scratch.refuses("lu 3 --tile 2 --input a", &format!("singular: column {column}"));
    }
}

#[test]
fn cholesky_refuses_what_is_not_positive_definite() {
    let scratch = Scratch::new();
    write_matrix(&scratch, &[4., 0., 0., 0., 1., 2., 0., 2., 1.]);
    scratch.refuses("cholesky 3 --tile 2 --input a", "not positive definite: pivot 3");
    write_matrix(&scratch, &[4., 1., 0., 4.]);
    scratch.refuses("cholesky 2 --input a", "not symmetric: (2, 1)");
}

#[test]
fn cholesky_takes_the_asymmetry_of_a_computed_inverse_for_rounding() {
    let scratch = Scratch::new();
    // This is what `numpy.linalg.inv` gives for the Hilbert matrix of order 5.
    #[rustfmt::skip]
    write_matrix(&scratch, &[
        25.000000000071026, -300.00000000135424, 1050.0000000059172, -1400.000000008984, 630.0000000044129,
        -300.0000000013932, 4800.000000026637, -18900.00000011623, 26880.000000176693, -12600.000000086835,
        1050.0000000061816, -18900.000000118253, 79380.00000051595, -117600.00000078452, 56700.000000385546,
        -1400.0000000095122, 26880.000000182, -117600.00000079411, 179200.00000120755, -88200.00000059341,
        630.0000000047155, -12600.000000090235, 56700.00000039371, -88200.00000059871, 44100.00000029421,
    ]);
    assert_eq!(scratch.succeeds("cholesky 5 --tile 2 --input a").matches("residual").count(), 3);
    assert!(scratch.text("stderr").contains("symmetric only to"));

    write_matrix(&scratch, &[4e-200, 1e-200, 1.00001e-200, 4e-200]);
    scratch.succeeds("cholesky 2 --input a");
    assert!(scratch.text("stderr").contains("symmetric only to 2.5e-6"));
}

#[test]
fn large_entries_hide_no_asymmetry_among_small_ones() {
    let scratch = Scratch::new();
    write_matrix(&scratch, &[1e20, 0., 0., 0., 4., 1., 0., 2., 4.]);
    scratch.refuses("cholesky 3 --input a", "not symmetric: (3, 2) is 2.0, but (2, 3) is 1.0");
    write_matrix(&scratch, &[4., 1., 1.001, 4.]);
    scratch.refuses("cholesky 2 --input a", "not symmetric");
}

#[test]
fn a_bad_residual_is_a_failure() {
    // Partial pivoting doubles the last column of Wilkinson's matrix at every step.
    const N: usize = 44;
    let entry = |i: usize, j: usize| match j {
        _ if j == N - 1 => 1.0 / (i + 3) as f64,
        _ if j == i => 1.0,
        _ => -f64::from(j < i),
    };
    let scratch = Scratch::new();
    write_matrix(&scratch, &Vec::from_iter((0..N * N).map(|at| entry(at / N, at % N))));
    scratch.refuses(&format!("lu {N} --tile 16 --input a"), "the residual is");
}

#[test]
fn a_file_that_holds_no_such_matrix_is_refused() {
    let scratch = Scratch::new();
    scratch.refuses("lu 2 --input a", "a: ");
    write_matrix(&scratch, &[1., 2., f64::NAN, 4.]);
    scratch.refuses("lu 1 --input a", "has more");
    scratch.refuses("lu 3 --input a", "has fewer");
    scratch.refuses("lu 2 --input a", "row 2, column 1 is NaN");
    // With its header, a .npy file of order 3 is as long as a raw one of order 5.
    scratch.write("a", [&b"\x93NUMPY"[..], &[b' '; 194]].concat());
    scratch.refuses("lu 5 --input a", ".npy");
}
