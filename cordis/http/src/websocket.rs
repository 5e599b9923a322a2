//! Follows what a server writes to a WebSocket, to find where a Close frame can go (RFC 6455, 5.2).

/// With the code 1012, "service restart".
pub(crate) const CLOSE_FRAME: [u8; 4] = [0x88, 2, 0x03, 0xf4];

const END_OF_HEAD: [u8; 4] = *b"\r\n\r\n";
const CLOSE_OPCODE: u8 = 8;

#[derive(Default)]
pub(crate) struct Frames {
    /// The last bytes of the 101 response, until that has ended.
    head: [u8; 4],
    /// As much as has been written of a frame's header.
    header: Vec<u8>,
    /// How many bytes of its payload are still to come.
    payload: u64,
    has_closed: bool,
}

impl Frames {
    pub(crate) fn follow(&mut self, mut written: &[u8]) {
        while let [byte, rest @ ..] = written {
            if self.payload > 0 {
                let skipped = self.payload.min(written.len() as u64);
                self.payload -= skipped;
                written = &written[skipped as usize..];
                continue;
            }
            if self.head == END_OF_HEAD {
                self.follow_header(*byte);
            } else {
                self.head.rotate_left(1);
                self.head[3] = *byte;
            }
            written = rest;
        }
    }

    /// A server masks nothing, so a header ends with the payload's length.
    fn follow_header(&mut self, byte: u8) {
        self.header.push(byte);
        self.payload = match self.header[..] {
            [_, length @ ..=125] => length.into(),
            [_, 126, high, low] => u16::from_be_bytes([high, low]).into(),
            [_, 127, ref length @ ..] if let Ok(length) = length.try_into() => {
                u64::from_be_bytes(length)
            }
            _ => return,
        };
        self.has_closed |= self.header[0] & 0x0f == CLOSE_OPCODE;
        self.header.clear();
    }

    /// Whether it is between two frames, and the handler has sent no Close of its own.
    pub(crate) fn can_close(&self) -> bool {
        self.head == END_OF_HEAD && self.header.is_empty() && self.payload == 0 && !self.has_closed
    }
}
