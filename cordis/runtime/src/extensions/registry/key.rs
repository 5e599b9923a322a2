//! Showing a key whose type has no bound that would allow it.

use std::{any::Any, borrow::Cow, fmt::Display, sync::Arc};

/// `None` unless it is text or an integer.
pub(super) fn as_text(key: &dyn Any) -> Option<String> {
    let readers = [
        read::<String>,
        read::<&str>,
        read::<Box<str>>,
        read::<Arc<str>>,
        read::<Cow<str>>,
        read::<char>,
        read::<u8>,
        read::<u16>,
        read::<u32>,
        read::<u64>,
        read::<u128>,
        read::<usize>,
        read::<i8>,
        read::<i16>,
        read::<i32>,
        read::<i64>,
        read::<i128>,
        read::<isize>,
    ];
    readers.iter().find_map(|read| read(key))
}

fn read<T: Any + Display>(key: &dyn Any) -> Option<String> {
    key.downcast_ref().map(T::to_string)
}
