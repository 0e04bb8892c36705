//! Loops over fixed chunks, on rayon's threads when there is work enough for them.

use rayon::prelude::*;

/// Maps `work` over `items`, keeping their order.
///
/// Callers cut their work by its size, never by the number of threads, and add up the results in
/// order. That is what makes a run repeat bit for bit.
pub(crate) fn map<T: Send, R: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> R + Sync + Send,
) -> Vec<R> {
    let items = items.into_iter();
    if items.size_hint().1.is_some_and(|n| n < 2) || rayon::current_num_threads() == 1 {
        return items.map(work).collect();
    }
    items
        .collect::<Vec<_>>()
        .into_par_iter()
        .map(work)
        .collect()
}

/// Calls `work` on each chunk of `values`, with the index at which the chunk starts.
pub(crate) fn chunks<T: Send, R: Send>(
    values: &mut [T],
    size: usize,
    work: impl Fn(usize, &mut [T]) -> R + Sync + Send,
) -> Vec<R> {
    map(values.chunks_mut(size).enumerate(), |(n, chunk)| {
        work(n * size, chunk)
    })
}

/// Calls `work` on consecutive ranges that cover `0..len`.
pub(crate) fn ranges<R: Send>(
    len: usize,
    size: usize,
    work: impl Fn(std::ops::Range<usize>) -> R + Sync + Send,
) -> Vec<R> {
    map(
        (0..len)
            .step_by(size)
            .map(|start| start..len.min(start + size)),
        work,
    )
}
