//! What the system says about the program's memory.
//!
//! The monitor asks before it lets a full channel grow, so that a runaway network fails with an
//! error before the system kills the program. The figures come from Linux's `/proc` and
//! `/sys/fs/cgroup`. On other systems there are none.

use super::policy;
use std::io::Read;

/// The program's memory, in bytes.
#[derive(Clone, Copy)]
pub(crate) struct MemoryUse {
    /// Its whole address space.
    pub(crate) mapped: u64,
    /// What is in physical memory.
    pub(crate) resident: u64,
    /// What it has mapped for its own writing, touched or not.
    pub(crate) data: u64,
}

impl MemoryUse {
    /// `None` where the system does not say. It allocates nothing.
    pub(crate) fn read() -> Option<Self> {
        let mut buffer = [0; 128];
        // The file has counts of pages: size, resident, shared, text, lib and data.
        let mut pages = read("/proc/self/statm", &mut buffer)?.split(' ').map(str::parse::<u64>);
        let mut bytes_after_skipping = |skipped| Some(pages.nth(skipped)?.ok()? * page_size());
        let mapped = bytes_after_skipping(0)?;
        let resident = bytes_after_skipping(0)?;
        let data = bytes_after_skipping(3)?;
        Some(MemoryUse { mapped, resident, data })
    }

    /// What the program has written, or may write without asking the system again.
    pub(crate) fn taken(self) -> u64 {
        self.resident.max(self.data)
    }

    /// How much the program has grown, by whichever measure shows more. A large token that is all
    /// zeros is mapped, but not resident until it is written.
    pub(crate) fn growth_since(self, before: MemoryUse) -> u64 {
        self.resident.saturating_sub(before.resident).max(self.data.saturating_sub(before.data))
    }
}

/// How much more the program can take before it nears the limit of its address space, of a cgroup
/// or of the machine, for a network during whose growth it has already taken `grown` bytes. `None`
/// where the system tells none of them.
pub(crate) fn spare_memory(used: MemoryUse, grown: u64) -> Option<u64> {
    let text = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let limits = text("/proc/self/limits");
    let machine = text("/proc/meminfo");
    let total_kib = field(&machine, "MemTotal:");
    let free_kib = field(&machine, "MemAvailable:");
    // Each of these is a limit and how much of it is used, in bytes.
    let address_space = field(&limits, "Max address space").zip(Some(used.mapped));
    let data = field(&limits, "Max data size").zip(Some(used.data));
    let physical = total_kib
        .zip(free_kib)
        .map(|(total, free)| (total * 1024, total.saturating_sub(free) * 1024));
    let groups = cgroups(&text("/proc/self/cgroup"), text);
    let all = [address_space, data, physical].into_iter().flatten().chain(groups);
    let spare = |(limit, used): (u64, u64)| {
        limit.saturating_sub(used).saturating_sub(policy::memory_reserve(limit, grown))
    };
    all.map(spare).min()
}

/// The memory limit and the use, in bytes, of each cgroup that the program is in and of those above
/// them. `text` reads a file.
///
/// Each line of `memberships` is `number:controllers:path`. Version 2 of cgroups lists no
/// controllers, and names its files differently from version 1.
fn cgroups(memberships: &str, text: impl Fn(&str) -> String) -> Vec<(u64, u64)> {
    let mut found = Vec::new();
    for line in memberships.lines() {
        let controllers = line.split(':').nth(1).unwrap_or("none");
        let (root, [limit_file, use_file], stat_prefix) = if controllers.is_empty() {
            ("/sys/fs/cgroup".to_owned(), ["max", "current"], "")
        } else if controllers.split(',').any(|it| it == "memory") {
            // Controllers that are mounted together share a folder, which is named for them all. Most
            // systems also link each one's own name to it.
            let folders = ["memory", controllers].map(|it| format!("/sys/fs/cgroup/{it}"));
            let is_there = |it: &String| !text(&format!("{it}/memory.limit_in_bytes")).is_empty();
            let Some(root) = folders.into_iter().find(is_there) else { continue };
            (root, ["limit_in_bytes", "usage_in_bytes"], "total_")
        } else {
            continue;
        };
        let own_group = std::path::Path::new(line.splitn(3, ':').last().unwrap_or("/"));
        for group in own_group.ancestors() {
            let file = |name: &str| text(&format!("{root}{}/memory.{name}", group.display()));
            let Some(limit) = field(&file(limit_file), "") else { continue };
            // The system takes its cache of files back before it refuses memory.
            let stat = file("stat");
            let cached = ["active_file ", "inactive_file "]
                .map(|it| field(&stat, &format!("{stat_prefix}{it}")));
            let used = field(&file(use_file), "").unwrap_or(0);
            found.push((limit, used.saturating_sub(cached.into_iter().flatten().sum())));
        }
    }
    found
}

/// The number after `name`, on the first line that starts with it.
pub(super) fn field(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

/// Reads the start of a small file into `buffer`.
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

#[cfg(all(test, not(loom)))]
mod tests {
    #[test]
    fn the_limits_of_both_versions_of_cgroups_are_found_above_the_program() {
        let text = |path: &str| {
            match path.replace("//", "/").as_str() {
                "/sys/fs/cgroup/a/b/memory.max" => "max\n",
                "/sys/fs/cgroup/a/memory.max" => "1000\n",
                "/sys/fs/cgroup/a/memory.current" => "900\n",
                "/sys/fs/cgroup/a/memory.stat" => "anon 600\ninactive_file 200\nactive_file 100\n",
                "/sys/fs/cgroup/memory/memory.limit_in_bytes" => "50\n",
                "/sys/fs/cgroup/memory/memory.usage_in_bytes" => "40\n",
                "/sys/fs/cgroup/memory/memory.stat" => "inactive_file 1\ntotal_inactive_file 10\n",
                _ => "",
            }
            .to_owned()
        };
        assert_eq!(super::cgroups("0::/a/b\n", text), [(1000, 600)]);
        assert_eq!(super::cgroups("5:cpu:/x\n4:memory:/container\n", text), [(50, 30)]);
        assert_eq!(super::cgroups("4:cpu,memory:/container\n", text), [(50, 30)]);
        let unlinked = |path: &str| {
            let own = path.strip_prefix("/sys/fs/cgroup/cpu,memory");
            own.map(|rest| text(&format!("/sys/fs/cgroup/memory{rest}"))).unwrap_or_default()
        };
        assert_eq!(super::cgroups("4:cpu,memory:/container\n", unlinked), [(50, 30)]);
    }
}
