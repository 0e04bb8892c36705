//! The program's allocator: the system's, asked to back large vectors with huge pages.
//!
//! Faulting in a million points four kilobytes at a time takes a quarter of their solve, and on
//! one thread. Most distributions grant huge pages only on request. Allocator crates that make that
//! request are written in C, and the program must install with Rust alone.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// Twice a huge page, so that one lies inside wherever a block begins.
const LARGE: usize = 4 << 20;

struct HugePages;

/// Returns `block`, which holds `size` bytes or is null.
fn advised(block: *mut u8, size: usize) -> *mut u8 {
    if size >= LARGE && !block.is_null() {
        // SAFETY: both calls only ask. The advice changes no contents, and may be refused.
        unsafe {
            // Covering its first page too keeps a block in one mapping, which can grow in place.
            let before = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let start = block.wrapping_sub(before).cast();
            libc::madvise(start, before + size, libc::MADV_HUGEPAGE);
        }
    }
    block
}

// SAFETY: every call goes to the system's allocator as it came, and its result comes back.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` needs.
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: likewise.
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: likewise.
        advised(unsafe { System.realloc(block, layout, size) }, size)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: likewise.
        unsafe { System.dealloc(block, layout) }
    }
}
