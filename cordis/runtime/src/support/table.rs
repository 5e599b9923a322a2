//! A slab whose indices are small and say what they index.

use std::{
    hash::{Hash, Hasher},
    marker::PhantomData,
    num::NonZeroU32,
    ops,
};

use slab::Slab;

/// The position plus one, so that `Option<Index<T>>` is no larger.
pub(crate) struct Index<T>(NonZeroU32, PhantomData<fn() -> T>);

impl<T> Index<T> {
    pub(crate) fn from_number(number: u32) -> Option<Self> {
        Some(Self(NonZeroU32::new(number)?, PhantomData))
    }

    pub(crate) fn number(self) -> u32 {
        self.0.get()
    }

    fn at(position: usize) -> Self {
        let index = u32::try_from(position + 1).ok().and_then(Self::from_number);
        index.expect("memory runs out before four billion entries")
    }

    fn to_usize(self) -> usize {
        self.0.get() as usize - 1
    }
}

// Derives would ask the same of `T`.
impl<T> Clone for Index<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Index<T> {}

impl<T> PartialEq for Index<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Index<T> {}

impl<T> Hash for Index<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

/// Values of type `T`, found by an `Index<Tag>`.
pub(crate) struct Table<T, Tag>(Slab<T>, PhantomData<fn() -> Tag>);

impl<T, Tag> Default for Table<T, Tag> {
    fn default() -> Self {
        Self(Slab::new(), PhantomData)
    }
}

impl<T, Tag> Table<T, Tag> {
    pub(crate) fn insert(&mut self, value: T) -> Index<Tag> {
        // Doubling would leave up to half of a large table empty.
        if self.0.len() == self.0.capacity() {
            self.0.reserve_exact(4 + self.0.len() / 4);
        }
        Index::at(self.0.insert(value))
    }

    /// Where the next `insert` will put its value.
    pub(crate) fn next_index(&self) -> Index<Tag> {
        Index::at(self.0.vacant_key())
    }

    pub(crate) fn get(&self, index: Index<Tag>) -> Option<&T> {
        self.0.get(index.to_usize())
    }

    pub(crate) fn remove(&mut self, index: Index<Tag>) -> T {
        let value = self.0.remove(index.to_usize());
        if self.0.is_empty() && self.0.capacity() > 64 {
            self.0 = Slab::new();
        }
        value
    }

    pub(crate) fn values(&self) -> impl Iterator<Item = &T> {
        self.0.iter().map(|(_, value)| value)
    }

    pub(crate) fn indices(&self) -> impl Iterator<Item = Index<Tag>> {
        self.0.iter().map(|(position, _)| Index::at(position))
    }
}

impl<T, Tag> ops::Index<Index<Tag>> for Table<T, Tag> {
    type Output = T;

    fn index(&self, index: Index<Tag>) -> &T {
        &self.0[index.to_usize()]
    }
}

impl<T, Tag> ops::IndexMut<Index<Tag>> for Table<T, Tag> {
    fn index_mut(&mut self, index: Index<Tag>) -> &mut T {
        &mut self.0[index.to_usize()]
    }
}
