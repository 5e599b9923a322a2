//! Building a message without an allocator.

use std::panic::Location;

/// Text in a fixed buffer. A piece that does not fit is left out.
pub(crate) struct Text<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

/// Room for a cycle of a few thousand edges. Only a failing check pays for it.
pub(crate) const LONG: usize = 1 << 19;

impl<'a> Text<'a> {
    pub(crate) const fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }

    pub(crate) const fn push(&mut self, mut pieces: &[&str]) {
        while let [piece, rest @ ..] = pieces {
            self.push_bytes(piece.as_bytes());
            pieces = rest;
        }
    }

    /// Writes `file:line`.
    pub(crate) const fn push_location(&mut self, location: &Location) {
        self.push(&[location.file(), ":"]);
        let mut digits = [0; 10];
        let mut start = 10;
        let mut rest = location.line();
        while rest > 0 {
            start -= 1;
            digits[start] = b'0' + (rest % 10) as u8;
            rest /= 10;
        }
        self.push_bytes(digits.split_at(start).1);
    }

    pub(crate) const fn has_room(&self) -> bool {
        self.len < self.buffer.len()
    }

    /// Leaves a blank line after the last message, if there is one.
    pub(crate) const fn start_message(&mut self) {
        if self.len > 0 {
            self.push(&["\n\n"]);
        }
    }

    const fn push_bytes(&mut self, bytes: &[u8]) {
        let free = self.buffer.split_at_mut(self.len).1;
        if let Some((room, _)) = free.split_at_mut_checked(bytes.len()) {
            room.copy_from_slice(bytes);
            self.len += bytes.len();
        }
    }

    pub(crate) const fn as_str(&self) -> &str {
        match str::from_utf8(self.buffer.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => "",
        }
    }

    /// Stops the compilation with this message.
    #[track_caller]
    pub(crate) const fn raise(&self) {
        panic!("{}", self.as_str());
    }
}

/// `==`, which a constant cannot call.
pub(crate) const fn is_same_text(a: &str, b: &str) -> bool {
    let mut a = a.as_bytes();
    let mut b = b.as_bytes();
    while let ([ours, our_rest @ ..], [theirs, their_rest @ ..]) = (a, b)
        && *ours == *theirs
    {
        a = our_rest;
        b = their_rest;
    }
    a.is_empty() && b.is_empty()
}
