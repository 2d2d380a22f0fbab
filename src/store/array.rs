//! A flat run of plain numbers: the same bytes serve the CPU, upload to the GPU and map from a snapshot.

use std::fmt;
use std::ops::{Deref, DerefMut, Range};
use std::ptr::NonNull;
use std::sync::Arc;

use bytemuck::Pod;
use memmap2::{Mmap, MmapMut};

/// From this size on, an array takes pages of its own. They are resident only once written, can be huge pages, and go
/// back to the system the moment that the array is dropped, whatever the program's allocator would do.
const OWN_PAGES_BYTES: usize = 256 << 10;

pub struct Array<T> {
    /// Points into what `owner` keeps alive and in place.
    items: NonNull<[T]>,
    owner: Owner<T>,
}

enum Owner<T> {
    /// A small array, or one that came as a vector.
    Heap(Vec<T>),
    /// A large array: see [`OWN_PAGES_BYTES`].
    Pages { _pages: MmapMut },
    /// Others may read the same bytes, so they never change.
    Shared { keeper: Arc<dyn Send + Sync>, mapped: bool },
}

// SAFETY: an array owns its items as a `Vec` does, or shares them immutably as an `Arc` does.
unsafe impl<T: Send + Sync> Send for Array<T> {}
// SAFETY: a shared reference gives nothing but `&[T]`.
unsafe impl<T: Send + Sync> Sync for Array<T> {}

impl<T: Pod + Send + Sync> Array<T> {
    pub fn zeroed(len: usize) -> Self {
        let bytes = len * size_of::<T>();
        let Some(Ok(mut pages)) = (bytes >= OWN_PAGES_BYTES).then(|| MmapMut::map_anon(bytes)) else {
            return bytemuck::zeroed_vec(len).into();
        };
        ask_for_huge_pages(&pages);
        Self { items: bytemuck::cast_slice_mut(&mut pages).into(), owner: Owner::Pages { _pages: pages } }
    }

    /// The first `len` of `items`.
    pub fn collect(len: usize, items: impl IntoIterator<Item = T>) -> Self {
        let mut array = Self::zeroed(len);
        array.iter_mut().zip(items).for_each(|(place, item)| *place = item);
        array
    }

    /// These bytes of a file, if they lie within it and are aligned for `T`.
    pub fn mapped(file: &Arc<Mmap>, bytes: Range<usize>) -> Option<Self> {
        let items: &[T] = bytemuck::try_cast_slice(file.get(bytes)?).ok()?;
        Some(Self { items: items.into(), owner: Owner::Shared { keeper: file.clone(), mapped: true } })
    }

    /// The same items, frozen so that a clone shares them.
    pub fn into_shared(self) -> Self {
        match self.owner {
            Owner::Shared { .. } => self,
            owner => Self { items: self.items, owner: Owner::Shared { keeper: Arc::new(owner), mapped: false } },
        }
    }

    /// Keeps the first `len` items. Pages past them stay reserved, which costs nothing unless they were written.
    pub fn truncate(&mut self, len: usize) {
        if let Owner::Heap(items) = &mut self.owner {
            items.truncate(len);
            *self = std::mem::take(items).into();
        } else {
            self.items = NonNull::slice_from_raw_parts(self.items.cast(), len.min(self.len()));
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&**self)
    }

    /// [`Self::bytes`], unless a file holds them.
    pub fn heap_bytes(&self) -> usize {
        if matches!(self.owner, Owner::Shared { mapped: true, .. }) { 0 } else { self.bytes() }
    }
}

/// A refusal is ignored: without huge pages, memory is only slower.
fn ask_for_huge_pages(_pages: &MmapMut) {
    #[cfg(target_os = "linux")]
    let _ = _pages.advise(memmap2::Advice::HugePage);
}

/// Pages that small arrays share. On the heap, thousands of them would lie among what a load frees, and keep that
/// resident. The pages go back once all their arrays are dropped.
#[derive(Default)]
pub(super) struct Slab {
    /// The pages, and the part of them that no array has.
    open: Option<(Arc<MmapMut>, NonNull<[u8]>)>,
}

impl Slab {
    const BYTES: usize = 16 * OWN_PAGES_BYTES;
    const ALIGNMENT: usize = 8;

    /// Moves an array here from the heap, and freezes it.
    pub fn adopt<T: Pod>(&mut self, array: &mut Array<T>) {
        const { assert!(align_of::<T>() <= Self::ALIGNMENT) };
        let bytes = size_of_val(&**array).next_multiple_of(Self::ALIGNMENT);
        if !matches!(array.owner, Owner::Heap(_)) || !(1..=OWN_PAGES_BYTES).contains(&bytes) {
            return;
        }
        if self.open.as_ref().is_none_or(|(_, free)| free.len() < bytes) {
            self.open = MmapMut::map_anon(Self::BYTES).ok().map(|mut pages| {
                // The first slab may stay nearly empty, so it gets no huge pages.
                if self.open.is_some() {
                    ask_for_huge_pages(&pages);
                }
                let free = NonNull::from(&mut *pages);
                (Arc::new(pages), free)
            });
        }
        let Some((pages, free)) = &mut self.open else { return };
        // SAFETY: `pages` keeps the free part mapped, and nothing else points into that part.
        let (place, rest) = unsafe { free.as_mut() }.split_at_mut(bytes);
        let items: &mut [T] = bytemuck::cast_slice_mut(&mut place[..size_of_val(&**array)]);
        items.copy_from_slice(array);
        *array = Array { items: items.into(), owner: Owner::Shared { keeper: pages.clone(), mapped: false } };
        *free = rest.into();
    }
}

impl<T> From<Vec<T>> for Array<T> {
    fn from(mut items: Vec<T>) -> Self {
        items.shrink_to_fit();
        Self { items: items.as_mut_slice().into(), owner: Owner::Heap(items) }
    }
}

impl<T> FromIterator<T> for Array<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Vec::from_iter(items).into()
    }
}

impl<T> Default for Array<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T: Pod + Send + Sync> Clone for Array<T> {
    fn clone(&self) -> Self {
        match &self.owner {
            Owner::Shared { keeper, mapped } => {
                Self { items: self.items, owner: Owner::Shared { keeper: keeper.clone(), mapped: *mapped } }
            }
            _ => Self::collect(self.len(), self.iter().copied()),
        }
    }
}

impl<T> Deref for Array<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `items` came from a slice of the owner's memory, which lives and stays put as long as `self`.
        unsafe { self.items.as_ref() }
    }
}

impl<T> DerefMut for Array<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        assert!(!matches!(self.owner, Owner::Shared { .. }), "a shared array never changes");
        // SAFETY: as in `deref`; and memory that is not shared was borrowed mutably, and is reached only through `self`.
        unsafe { self.items.as_mut() }
    }
}

impl<T: fmt::Debug> fmt::Debug for Array<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}
