//! Random numbers that depend on a seed and a counter alone, and so on no thread, rank or platform.

/// Output `n` of splitmix64 (Steele, Lea and Flood, 2014), as a number in [0, 1).
pub(super) fn uniform(seed: u64, n: usize) -> f64 {
    let mut z = seed.wrapping_add((n as u64 + 1).wrapping_mul(0x9e3779b97f4a7c15));
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d049bb133111eb);
    ((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}
