//! What the system says about the program's memory. It allocates nothing and takes no lock of ours.

use std::io::Read;

/// The program's memory, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct MemoryUse {
    pub(crate) resident: u64,
    /// What it has mapped for its own writing, touched or not.
    pub(crate) data: u64,
}

impl MemoryUse {
    /// `None` where the system does not say.
    pub(crate) fn read() -> Option<Self> {
        let mut buffer = [0; 128];
        let mut pages = read("/proc/self/statm", &mut buffer)?.split(' ').map(str::parse::<u64>);
        let mut bytes = |skipped| Some(pages.nth(skipped)?.ok()? * page_size());
        Some(MemoryUse { resident: bytes(1)?, data: bytes(3)? })
    }

    /// A large token that is all zeros is mapped, but not resident until it is written.
    pub(crate) fn growth_since(self, before: MemoryUse) -> u64 {
        self.resident.saturating_sub(before.resident).max(self.data.saturating_sub(before.data))
    }
}

fn read<'a>(path: &str, buffer: &'a mut [u8]) -> Option<&'a str> {
    if !cfg!(target_os = "linux") || cfg!(loom) {
        return None;
    }
    let length = std::fs::File::open(path).ok()?.read(buffer).ok()?;
    std::str::from_utf8(&buffer[..length]).ok()
}

fn page_size() -> u64 {
    #[cfg(target_os = "linux")]
    // SAFETY: the call has no preconditions.
    return unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as u64;
    #[cfg(not(target_os = "linux"))]
    0
}
