//! From bytes to text and back to the same bytes.

use std::path::Path;

use super::Source;
use crate::Diagnostic;

#[derive(Clone, Copy)]
pub struct Encoding {
    units: Units,
    has_mark: bool,
    /// What `\n` stands for. A file that mixes line endings keeps them in its text.
    line_ending: &'static str,
}

#[derive(Clone, Copy)]
enum Units {
    Utf8,
    Utf16 { big_endian: bool },
}

const MARK: char = '\u{feff}';

impl Encoding {
    pub const PLAIN: Self = Self { units: Units::Utf8, has_mark: false, line_ending: "\n" };

    pub(crate) fn decode(path: &Path, bytes: &[u8]) -> Result<(Self, String), Diagnostic> {
        let unreadable = |what: &str| {
            Diagnostic::error(format!("`{}` is {what}", path.display())).help("save it as UTF-8")
        };
        // Without a mark, UTF-16 shows in the zero half of the first character, which is ASCII.
        let units = match bytes {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => {
                return Err(unreadable("UTF-32, or not text"));
            }
            [0xff, 0xfe, ..] | [_, 0, ..] => Units::Utf16 { big_endian: false },
            [0xfe, 0xff, ..] | [0, _, ..] => Units::Utf16 { big_endian: true },
            _ => Units::Utf8,
        };
        let text = match units {
            Units::Utf8 => str::from_utf8(bytes)
                .map_err(|error| legacy(path, bytes, error.valid_up_to()))?
                .to_owned(),
            Units::Utf16 { big_endian } => {
                let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
                let (pairs, odd) = bytes.as_chunks();
                let text =
                    String::from_utf16(&Vec::from_iter(pairs.iter().copied().map(unit))).ok();
                text.filter(|_| odd.is_empty()).ok_or_else(|| unreadable("damaged UTF-16"))?
            }
        };
        let (has_mark, text) = text.strip_prefix(MARK).map_or((false, &*text), |rest| (true, rest));
        let line_ending = match (text.matches('\r').count(), text.matches('\n').count()) {
            (0, _) => "\n",
            (_, 0) => "\r",
            (returns, feeds) if returns == feeds && text.matches("\r\n").count() == feeds => "\r\n",
            _ => "\n",
        };
        Ok((Self { units, has_mark, line_ending }, text.replace(line_ending, "\n")))
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        let text = String::from_iter(self.has_mark.then_some(MARK))
            + &text.replace('\n', self.line_ending);
        match self.units {
            Units::Utf8 => text.into_bytes(),
            Units::Utf16 { big_endian: true } => {
                text.encode_utf16().flat_map(u16::to_be_bytes).collect()
            }
            Units::Utf16 { big_endian: false } => {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
        }
    }
}

fn legacy(path: &Path, bytes: &[u8], at: usize) -> Diagnostic {
    let source = Source::new(path, String::from_utf8_lossy(bytes).into_owned());
    Diagnostic::error("this file is not UTF-8; it was probably saved in a legacy code page")
        .label(&source.place(at..at + 3), format!("the byte 0x{:02X} is not valid here", bytes[at]))
        .help("save it as UTF-8; Cordis does not guess between code pages such as Windows-1252 and GBK")
}
