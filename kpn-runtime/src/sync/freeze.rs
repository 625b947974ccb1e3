//! The hook behind the freeze points. Compiled only with `--cfg kpn_freeze`.

use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

type Hook = fn(&'static str);

static HOOK: AtomicPtr<Hook> = AtomicPtr::new(std::ptr::null_mut());

/// Has every thread call `hook` with the name of each freeze point that it reaches.
pub fn set_hook(hook: &'static Hook) {
    HOOK.store(std::ptr::from_ref(hook).cast_mut(), SeqCst);
}

pub(crate) fn reach(name: &'static str) {
    // SAFETY: the pointer is null, or came from a `&'static Hook`.
    if let Some(hook) = unsafe { HOOK.load(SeqCst).as_ref() } {
        hook(name);
    }
}
