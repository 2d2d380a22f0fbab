//! The memory of the process: how much it may have, how much it has, and giving it back.

use std::fs;
use std::path::Path;

/// Most of what the machine or its container allows. The rest is for what no limit counts, such as stacks and buffers.
pub fn default_limit() -> Option<usize> {
    let allowed = machine_limits().into_iter().chain(container_limits()).min()?;
    usize::try_from(allowed / 5 * 4).ok()
}

/// The physical memory, and the caps on this process.
#[cfg(unix)]
fn machine_limits() -> Vec<u64> {
    // SAFETY: `sysconf` only returns a number.
    let [pages, page_size] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    let caps = [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(|resource| {
        let mut cap = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: `getrlimit` writes only to the struct that it is given.
        let is_known = unsafe { libc::getrlimit(resource, &mut cap) } == 0;
        // Such a cap also counts address space that is reserved and never used.
        is_known.then_some(cap.rlim_cur / 2)
    });
    caps.chain((pages > 0).then(|| pages as u64 * page_size as u64)).collect()
}

#[cfg(not(unix))]
fn machine_limits() -> Vec<u64> {
    Vec::new()
}

/// The limits of the process's control groups and of those above them, in either version of Linux's interface.
fn container_limits() -> Vec<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        let read = |group| fs::read_to_string(Path::new(root).join(group).join(file)).ok()?.trim().parse::<u64>().ok();
        limits.extend(Path::new(group.trim_start_matches('/')).ancestors().filter_map(read));
    }
    limits
}

/// The resident bytes of the process, where the system tells.
pub fn resident() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.trim().strip_suffix(" kB")?;
    kibibytes.parse::<u64>().ok().map(|kibibytes| kibibytes << 10)
}

/// Returns to the system what the threads of the current pool have freed.
pub fn release() {
    // SAFETY: `mi_collect` frees nothing that is in use, and may be called from any thread.
    let collect = || unsafe { libmimalloc_sys::mi_collect(true) };
    rayon::broadcast(|_| collect());
    collect();
}
