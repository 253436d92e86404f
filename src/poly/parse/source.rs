//! Text with its line continuations removed, and positions in the text as it was given.

use crate::runtime::{Error, ErrorKind, Result, memory};
use std::borrow::Cow;

pub struct Source<'a> {
    original: &'a str,
    pub text: Cow<'a, str>,
    /// For each continuation, its place in `text`, and the bytes removed up to its end.
    cuts: Vec<(usize, usize)>,
}

/// Adds the line, the column in characters, and the offset of the byte after `before`.
fn locate(error: Error, before: &str) -> Error {
    let line = before.rsplit('\n').next().unwrap_or("").trim_start_matches('\u{feff}');
    let (number, column) = (before.matches('\n').count() + 1, line.chars().count() + 1);
    error.at(format_args!("line {number}, column {column} (byte {})", before.len()))
}

impl<'a> Source<'a> {
    pub fn new(bytes: &'a [u8]) -> Result<Self> {
        let original = str::from_utf8(bytes).map_err(|_| {
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            let is_utf16 = bytes.starts_with(&[0xff, 0xfe]) || bytes.starts_with(&[0xfe, 0xff]);
            let message =
                if is_utf16 { "the text is UTF-16, not UTF-8" } else { "the text is not UTF-8" };
            locate(Error::new(ErrorKind::Parse, message), valid)
        })?;
        if !original.contains('\\') {
            return Ok(Self { original, text: Cow::Borrowed(original), cuts: Vec::new() });
        }
        // Systems break lines anywhere, even inside a number, and some indent the next line.
        let (mut text, mut cuts, mut rest) =
            (memory::with_capacity::<u8>(original.len())?, Vec::new(), original);
        while let Some((before, after)) = rest.split_once('\\') {
            text.extend(before.as_bytes());
            let after_blanks = after.trim_start_matches([' ', '\t']);
            let Some(next_line) =
                ["\r\n", "\n", "\r"].iter().find_map(|end| after_blanks.strip_prefix(end))
            else {
                text.push(b'\\');
                rest = after;
                continue;
            };
            let unindented = next_line.trim_start_matches([' ', '\t']);
            let within_number = text.last().is_some_and(u8::is_ascii_digit)
                && unindented.starts_with(|c: char| c.is_ascii_digit());
            rest = if within_number { unindented } else { next_line };
            memory::push(&mut cuts, (text.len(), original.len() - rest.len() - text.len()))?;
        }
        text.extend(rest.as_bytes());
        Ok(Self {
            original,
            text: Cow::Owned(String::from_utf8(text).expect("only ASCII was removed")),
            cuts,
        })
    }

    /// Says where an offset in `text` is.
    pub fn locate(&self, error: Error, offset: usize) -> Error {
        if matches!(error.kind(), ErrorKind::OutOfMemory | ErrorKind::Cancelled) {
            return error;
        }
        let removed = self.cuts[..self.cuts.partition_point(|cut| cut.0 <= offset)]
            .last()
            .map_or(0, |cut| cut.1);
        locate(error, &self.original[..offset + removed])
    }
}
