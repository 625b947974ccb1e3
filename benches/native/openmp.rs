//! gcc's OpenMP tasks, where gcc is installed: `openmp.c`, compiled and loaded at run time.
#![allow(dead_code, reason = "each benchmark uses a part")]

use libloading::Library;
use std::error::Error;
use std::ffi::{c_int, c_void};
use std::path::Path;
use std::process::Command;
use std::{env, fs, process, ptr};

type Step<'a> = &'a (dyn Fn(usize, usize, usize) + Sync);
type StepFn = unsafe extern "C" fn(*const c_void, usize, usize, usize);

/// The functions of `openmp.c`.
pub struct OpenMp {
    threads: c_int,
    cholesky: unsafe extern "C" fn(c_int, usize, StepFn, *const c_void),
    count: unsafe extern "C" fn(c_int, usize, *mut u64, usize, Option<&u64>),
}

impl OpenMp {
    /// Says why, if it cannot be had.
    pub fn find(threads: usize) -> Option<OpenMp> {
        OpenMp::load(threads).inspect_err(|why| println!("OpenMP is left out: {why}")).ok()
    }

    fn load(threads: usize) -> Result<OpenMp, Box<dyn Error>> {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("native/openmp.c");
        let name = format!("openmp-{}{}", process::id(), env::consts::DLL_SUFFIX);
        let built = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        let mut gcc = Command::new("gcc");
        gcc.args(["-O2", "-fopenmp", "-shared", "-fPIC", "-o"]).args([&built, &source]);
        let output = gcc.output().map_err(|error| format!("gcc: {error}"))?;
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).trim().into());
        }
        // SAFETY: loading it only starts OpenMP's runtime.
        let library = unsafe { Library::new(&built) };
        let _ = fs::remove_file(&built);
        // The runtime's threads outlive each call, so it is never unloaded.
        let library = Box::leak(Box::new(library?));
        Ok(OpenMp {
            threads: threads.try_into()?,
            // SAFETY: the field has the type that `openmp.c` declares.
            cholesky: *unsafe { library.get(b"cholesky") }?,
            // SAFETY: so has this one.
            count: *unsafe { library.get(b"count") }?,
        })
    }

    /// Runs `step(i, j, k)` for each step of a Cholesky factorisation of `count` by `count` tiles.
    pub fn cholesky(&self, count: usize, step: Step) {
        unsafe extern "C" fn call(step: *const c_void, i: usize, j: usize, k: usize) {
            // SAFETY: this is the pointer that was passed below, during that call.
            let step = unsafe { *step.cast::<Step>() };
            step(i, j, k);
        }
        // SAFETY: `step` is `Sync`, and every task has ended when the function returns.
        unsafe { (self.cholesky)(self.threads, count, call, ptr::from_ref(&step).cast()) }
    }

    /// Runs `tasks` tasks, each of which adds `step`, or else 1, to the next of the `counters`.
    pub fn count(&self, tasks: usize, counters: &mut [u64], step: Option<&u64>) {
        assert!(!counters.is_empty());
        // SAFETY: it stays within the slice, and every task has ended when the function returns.
        unsafe { (self.count)(self.threads, tasks, counters.as_mut_ptr(), counters.len(), step) }
    }
}
