//! OpenBLAS's factorisations, where it is installed. It is loaded at run time.

use faer::Mat;
use libloading::Library;
use std::error::Error;
use std::ffi::{CStr, c_char, c_int};

const FILE: &str = if cfg!(windows) {
    "libopenblas.dll"
} else if cfg!(target_os = "macos") {
    "libopenblas.dylib"
} else {
    "libopenblas.so.0"
};

/// LAPACK's routines. As in Fortran, each argument is a pointer, and a string's length comes last.
pub struct OpenBlas {
    dpotrf: unsafe extern "C" fn(&u8, &c_int, *mut f64, &c_int, &mut c_int, usize),
    dgetrf: unsafe extern "C" fn(&c_int, &c_int, *mut f64, &c_int, *mut c_int, &mut c_int),
}

impl OpenBlas {
    /// Prints its version and the kernels that it chose, or why it cannot be had.
    pub fn find(threads: usize) -> Option<OpenBlas> {
        OpenBlas::load(threads).inspect_err(|why| println!("OpenBLAS is left out: {why}")).ok()
    }

    fn load(threads: usize) -> Result<OpenBlas, Box<dyn Error>> {
        // SAFETY: loading it only chooses its kernels and starts its threads. Those outlive each
        // call, so it is never unloaded.
        let library = Box::leak(Box::new(unsafe { Library::new(FILE) }?));
        // SAFETY: these are the types that OpenBLAS's `cblas.h` declares.
        let (get_config, set_threads, get_threads) = unsafe {
            (
                library.get::<extern "C" fn() -> *const c_char>(b"openblas_get_config")?,
                library.get::<extern "C" fn(c_int)>(b"openblas_set_num_threads")?,
                library.get::<extern "C" fn() -> c_int>(b"openblas_get_num_threads")?,
            )
        };
        // SAFETY: it returns a string in static memory.
        let config = unsafe { CStr::from_ptr(get_config()) }.to_string_lossy();
        if config.contains("USE64BITINT") {
            return Err("this build takes 64-bit integers".into());
        }
        // On a processor that is newer than itself, OpenBLAS falls back on kernels from 2004.
        if config.contains("Prescott") {
            let advice = "set OPENBLAS_CORETYPE to Haswell, or with AVX-512 to SkylakeX";
            return Err(format!("it does not know this processor; {advice}").into());
        }
        set_threads(threads.try_into()?);
        println!("{config}, on {} threads", get_threads());
        Ok(OpenBlas {
            // SAFETY: the field has the type of LAPACK's routine, with 32-bit integers.
            dpotrf: *unsafe { library.get(b"dpotrf_") }?,
            // SAFETY: so has this one.
            dgetrf: *unsafe { library.get(b"dgetrf_") }?,
        })
    }

    /// Replaces the lower triangle of `matrix` with its Cholesky factor.
    pub fn cholesky(&self, matrix: &mut Mat<f64>) -> Result<(), String> {
        let (order, stride) = layout(matrix);
        let mut status = 0;
        // SAFETY: the sizes describe the matrix, which is borrowed for the call.
        unsafe { (self.dpotrf)(&b'L', &order, matrix.as_ptr_mut(), &stride, &mut status, 1) };
        if status == 0 { Ok(()) } else { Err(format!("dpotrf gave the status {status}")) }
    }

    /// Replaces `matrix` with L and U. Row `i` of their product is row `rows[i]` of the matrix.
    pub fn lu(&self, matrix: &mut Mat<f64>) -> Result<Vec<usize>, String> {
        let (order, stride) = layout(matrix);
        let (mut swaps, mut status) = (vec![0; matrix.nrows()], 0);
        let (entries, pivots) = (matrix.as_ptr_mut(), swaps.as_mut_ptr());
        // SAFETY: the sizes describe the matrix and the pivots, which are borrowed for the call.
        unsafe { (self.dgetrf)(&order, &order, entries, &stride, pivots, &mut status) };
        if status != 0 {
            return Err(format!("dgetrf gave the status {status}"));
        }
        let mut rows = Vec::from_iter(0..swaps.len());
        for (row, other) in swaps.into_iter().enumerate() {
            rows.swap(row, other as usize - 1);
        }
        Ok(rows)
    }
}

/// The order of a square matrix, and the distance between its columns.
fn layout(matrix: &Mat<f64>) -> (c_int, c_int) {
    assert_eq!(matrix.nrows(), matrix.ncols());
    (matrix.nrows().try_into().unwrap(), matrix.col_stride().try_into().unwrap())
}
