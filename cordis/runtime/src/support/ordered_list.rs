//! An ordered list with cheap removal from the middle.

use std::collections::VecDeque;

/// A position in an [`OrderedList`]. Signed, so that an entry can be put before all others.
pub(crate) type Position = i64;

/// Entries sorted by [`Position`]. A removal leaves a gap, and gaps never outnumber entries.
#[derive(Clone)]
pub(crate) struct OrderedList<T> {
    entries: VecDeque<(Position, Option<T>)>,
    gaps: usize,
}

impl<T> Default for OrderedList<T> {
    fn default() -> Self {
        Self { entries: VecDeque::new(), gaps: 0 }
    }
}

impl<T> OrderedList<T> {
    pub(crate) fn insert(&mut self, position: Position, value: T) {
        // Doubling would leave up to half of a long list empty.
        if self.entries.len() == self.entries.capacity() {
            self.entries.reserve_exact(3 + self.entries.len() / 4);
        }
        if self.entries.back().is_none_or(|(last, _)| *last < position) {
            self.entries.push_back((position, Some(value)));
        } else {
            let index = self.entries.partition_point(|(other, _)| *other < position);
            self.entries.insert(index, (position, Some(value)));
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        // Gaps at either end are removed at once.
        self.entries.is_empty()
    }

    pub(crate) fn get(&self, position: Position) -> Option<&T> {
        self.entries[self.index_of(position)?].1.as_ref()
    }

    pub(crate) fn remove(&mut self, position: Position) -> Option<T> {
        // Effects mostly end newest first.
        if self.gaps == 0
            && self.entries.capacity() <= 16
            && let Some((_, value)) = self.entries.pop_back_if(|(last, _)| *last == position)
        {
            return value;
        }
        let index = self.index_of(position)?;
        let value = self.entries[index].1.take()?;
        self.gaps += 1;
        while self.entries.pop_back_if(|(_, value)| value.is_none()).is_some() {
            self.gaps -= 1;
        }
        while self.entries.pop_front_if(|(_, value)| value.is_none()).is_some() {
            self.gaps -= 1;
        }
        if self.gaps * 2 > self.entries.len() {
            self.entries.retain(|(_, value)| value.is_some());
            self.gaps = 0;
        }
        if self.entries.capacity() > 16 + self.entries.len() * 4 {
            self.entries.shrink_to(self.entries.len() * 2);
        }
        Some(value)
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = (Position, &T)> {
        self.entries.iter().filter_map(|(position, value)| Some((*position, value.as_ref()?)))
    }

    pub(crate) fn values(&self) -> impl DoubleEndedIterator<Item = &T> {
        self.entries.iter().filter_map(|(_, value)| value.as_ref())
    }

    /// The entries of both lists, which share no position.
    pub(crate) fn merged_with(&self, other: &Self) -> Self
    where
        T: Clone,
    {
        let both = self.iter().chain(other.iter());
        let mut entries =
            Vec::from_iter(both.map(|(position, value)| (position, Some(value.clone()))));
        entries.sort_by_key(|(position, _)| *position);
        Self { entries: entries.into(), gaps: 0 }
    }

    fn index_of(&self, position: Position) -> Option<usize> {
        // Until gaps have been closed, positions are mostly consecutive.
        let offset = usize::try_from(position - self.entries.front()?.0).unwrap_or(0);
        let guess = offset.min(self.entries.len() - 1);
        if self.entries[guess].0 == position {
            return Some(guess);
        }
        self.entries.binary_search_by_key(&position, |(position, _)| *position).ok()
    }
}
