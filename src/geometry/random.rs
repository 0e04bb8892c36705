//! Random numbers that depend on a seed and a counter alone, and so on no thread, rank or platform.

const GOLDEN: u64 = 0x9e3779b97f4a7c15;

/// Output `n` of splitmix64 (Steele, Lea and Flood, 2014), as a number in [0, 1).
pub(super) fn uniform(seed: u64, n: usize) -> f64 {
    let z = scramble(seed.wrapping_add((n as u64 + 1).wrapping_mul(GOLDEN)));
    (z >> 11) as f64 / (1u64 << 53) as f64
}

/// Folds `value` into a hash, strongly enough for the hash to stand in for all that went into it.
pub(crate) fn mix(hash: u64, value: u64) -> u64 {
    scramble((hash ^ value).wrapping_add(GOLDEN))
}

fn scramble(z: u64) -> u64 {
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58476d1ce4e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d049bb133111eb);
    z ^ (z >> 31)
}
