//! The hook behind the freeze points. Compiled only with `--cfg kpn_freeze`.
//!
//! A test sets a hook that blocks at a chosen point, and then checks that the other threads go on.

use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

type Hook = fn(&'static str);

static HOOK: AtomicPtr<Hook> = AtomicPtr::new(std::ptr::null_mut());

/// Has every thread call `hook` with the name of each freeze point that it reaches.
pub fn set_hook(hook: &'static Hook) {
    HOOK.store(std::ptr::from_ref(hook).cast_mut(), SeqCst);
}

/// Calls the hook, if one is set. `freeze_point!` expands to this.
pub(crate) fn reach(name: &'static str) {
    // SAFETY: the pointer is null, or came from a `&'static Hook`.
    if let Some(hook) = unsafe { HOOK.load(SeqCst).as_ref() } {
        hook(name);
    }
}
