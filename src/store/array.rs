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
    Heap(Vec<T>),
    Pages {
        _pages: MmapMut,
    },
    /// Others may read the same bytes, so they never change.
    Shared {
        keeper: Arc<dyn Send + Sync>,
        mapped: bool,
    },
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
        // Without huge pages the array is only slower.
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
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
