//! How much memory a model may take.

use sysinfo::System;

/// Below this many bytes nothing is asked of the system: the question costs more than small runs.
const SURELY_FITS: f64 = 128e6;

/// The bytes that are free, if they are fewer than `need`.
pub(crate) fn shortage(need: f64) -> Option<f64> {
    if need < SURELY_FITS {
        return None;
    }
    let system = System::new().ok().map(|mut system| {
        system.refresh_memory();
        system
    });
    let container = system
        .as_ref()
        .and_then(System::cgroup_limits)
        .map(|limits| limits.total_memory);
    let free = [
        system.as_ref().map(System::available_memory),
        container,
        address_space(),
    ];
    let free = free.into_iter().flatten().filter(|&bytes| bytes > 0).min();
    // Where the system does not say, only what no machine has is refused.
    Some(free.map_or(1e13, |bytes| bytes as f64)).filter(|&free| free < need)
}

/// The limit that `ulimit -v` and batch schedulers set, on Linux.
fn address_space() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let line = limits
        .lines()
        .find_map(|line| line.strip_prefix("Max address space"))?;
    line.split_whitespace().next()?.parse().ok()
}

/// A number of bytes in the unit that suits it.
pub(crate) fn describe(bytes: f64) -> String {
    let units = ["MiB", "GiB", "TiB", "PiB"];
    let power = (bytes.log2() / 10.0 - 2.0).clamp(0.0, 3.0) as usize;
    let amount = bytes / 1024f64.powi(power as i32 + 2);
    if amount < 1e4 {
        format!("{amount:.1} {}", units[power])
    } else {
        format!("{amount:.1e} {}", units[power])
    }
}
