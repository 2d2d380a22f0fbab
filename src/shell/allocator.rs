//! The allocator is mimalloc, except that on Linux a very large block is mapped directly. A column of gigabytes then
//! grows without being copied and is freed in milliseconds, so Ctrl-C need not wait for either.

#[cfg(target_os = "linux")]
pub use linux::Allocator;
#[cfg(not(target_os = "linux"))]
pub use mimalloc::MiMalloc as Allocator;

#[cfg(target_os = "linux")]
mod linux {
    use std::alloc::{GlobalAlloc, Layout};
    use std::ptr::null_mut;

    use libmimalloc_sys::{mi_malloc, mi_realloc, mi_zalloc};
    use mimalloc::MiMalloc;

    pub const OWN_PAGES_BYTES: usize = 16 << 20;
    const SMALLEST_PAGE: usize = 4096;

    pub struct Allocator;

    #[inline]
    fn has_own_pages(size: usize, align: usize) -> bool {
        size >= OWN_PAGES_BYTES && align <= SMALLEST_PAGE
    }

    /// mimalloc aligns every block to a word, so these layouts can skip its much slower aligned entry points.
    #[inline]
    fn is_plain(layout: Layout) -> bool {
        layout.align() <= align_of::<usize>()
    }

    fn checked(pages: *mut libc::c_void) -> *mut u8 {
        if pages == libc::MAP_FAILED { null_mut() } else { pages.cast() }
    }

    #[cold]
    fn map(size: usize) -> *mut u8 {
        let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: a new anonymous mapping touches no other memory.
        let pages = checked(unsafe { libc::mmap(null_mut(), size, access, kind, -1, 0) });
        if !pages.is_null() {
            // SAFETY: the advice concerns only the new mapping, and changes none of its contents.
            unsafe { libc::madvise(pages.cast(), size, libc::MADV_HUGEPAGE) };
        }
        pages
    }

    // SAFETY: the layout alone decides which allocator serves a block, so the same one frees it. A mapping is zeroed,
    // and aligned to a page.
    unsafe impl GlobalAlloc for Allocator {
        #[inline]
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            if has_own_pages(layout.size(), layout.align()) {
                return map(layout.size());
            }
            // SAFETY: the caller's promises pass on.
            unsafe { if is_plain(layout) { mi_malloc(layout.size()).cast() } else { MiMalloc.alloc(layout) } }
        }

        #[inline]
        unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
            if has_own_pages(layout.size(), layout.align()) {
                return map(layout.size());
            }
            // SAFETY: the caller's promises pass on.
            unsafe { if is_plain(layout) { mi_zalloc(layout.size()).cast() } else { MiMalloc.alloc_zeroed(layout) } }
        }

        #[inline]
        unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
            // SAFETY: the block was made with this layout, and so by the same branch.
            unsafe {
                if has_own_pages(layout.size(), layout.align()) {
                    libc::munmap(block.cast(), layout.size());
                } else {
                    MiMalloc.dealloc(block, layout);
                }
            }
        }

        #[inline]
        unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
            // SAFETY: as in `dealloc`. The caller promises that `size` suits the alignment. A copy fits both blocks.
            unsafe {
                match [layout.size(), size].map(|size| has_own_pages(size, layout.align())) {
                    [false, false] if is_plain(layout) => mi_realloc(block.cast(), size).cast(),
                    [false, false] => MiMalloc.realloc(block, layout, size),
                    [true, true] => checked(libc::mremap(block.cast(), layout.size(), size, libc::MREMAP_MAYMOVE)),
                    _ => {
                        let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                        if !moved.is_null() {
                            moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                            self.dealloc(block, layout);
                        }
                        moved
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[cfg(target_os = "linux")]
    #[test]
    fn a_block_keeps_its_contents_through_every_change_of_size() {
        use super::linux::OWN_PAGES_BYTES;
        let mut numbers: Vec<u32> = (0..1000).collect();
        for len in [OWN_PAGES_BYTES / 4, OWN_PAGES_BYTES, OWN_PAGES_BYTES / 2 + 1, 10] {
            numbers.truncate(len);
            numbers.extend(numbers.len() as u32..len as u32);
            numbers.shrink_to_fit();
            assert!(numbers.iter().copied().eq(0..len as u32));
        }
    }
}
