//! The variables' names: an identifier, and perhaps indices such as `[1]`, `[1, 2]` or `(1)(2)`.

use crate::runtime::{Result, fail, memory};
use std::collections::{HashMap, HashSet};

/// The longest run of indices that a name may have.
const MAX_INDEX_BYTES: usize = 256;

pub struct Names {
    /// Without white space.
    variables: HashMap<String, u32>,
    /// The identifiers that some name continues with an index.
    indexed: HashSet<String>,
    /// The variable that each single ASCII letter names, which spares the usual names a hash.
    letters: [Option<u32>; 128],
}

/// The length of the identifier that `text` starts with; 0 if there is none. Mathematica's
/// `\[Alpha]` is one.
pub fn identifier_length(text: &str) -> usize {
    if let Some(rest) = text.strip_prefix("\\[") {
        let letters = rest.bytes().take_while(u8::is_ascii_alphabetic).count();
        return if rest[letters..].starts_with(']') { letters + 3 } else { 0 };
    }
    if !text.starts_with(|first: char| first.is_alphabetic() || first == '_') {
        return 0;
    }
    text.find(|next: char| !next.is_alphanumeric() && next != '_').unwrap_or(text.len())
}

/// The length of the index in brackets that `text` starts with; 0 if there is none.
fn index_length(text: &str) -> usize {
    let close = match text.bytes().next() {
        Some(b'[') => b']',
        Some(b'(') => b')',
        _ => return 0,
    };
    text.bytes().take(MAX_INDEX_BYTES).position(|byte| byte == close).map_or(0, |end| end + 1)
}

fn without_spaces(text: &str) -> String {
    text.split_whitespace().collect()
}

impl Names {
    pub fn new(names: &[&[u8]]) -> Result<Self> {
        memory::admit(
            names.iter().map(|name| 256.0 + 4.0 * name.len() as f64).sum(),
            None,
            "the names",
        )?;
        let mut known =
            Self { variables: HashMap::new(), indexed: HashSet::new(), letters: [None; 128] };
        for (index, name) in names.iter().enumerate() {
            let Ok(name) = str::from_utf8(name).map(str::trim) else {
                fail!(InvalidArgument, "names[{index}] is not UTF-8")
            };
            let stem = identifier_length(name);
            if stem == 0 || Self::index_ends(name, stem).last().unwrap_or(stem) != name.len() {
                fail!(
                    InvalidArgument,
                    "names[{index}] is {name:?}, which is not a name such as x, x_1, x[1] or x(1)"
                );
            }
            if let Some(first) = known.variables.insert(without_spaces(name), index as u32) {
                fail!(InvalidArgument, "names[{index}] repeats names[{first}]");
            }
            if stem < name.len() {
                known.indexed.insert(name[..stem].to_owned());
            } else if let &[letter] = name.as_bytes() {
                known.letters[usize::from(letter)] = Some(index as u32);
            }
        }
        Ok(known)
    }

    /// Where each index after an identifier ends.
    fn index_ends(text: &str, stem: usize) -> impl Iterator<Item = usize> {
        let next = move |&end: &usize| {
            Some(index_length(&text[end..])).filter(|&length| length > 0).map(|length| end + length)
        };
        std::iter::successors(Some(stem), next)
            .skip(1)
            .take_while(move |&end| end <= stem + MAX_INDEX_BYTES)
    }

    pub fn get(&self, name: &str) -> Option<u32> {
        match *name.as_bytes() {
            [letter] => self.letters[usize::from(letter)],
            _ => self.variables.get(name).copied(),
        }
    }

    /// The variable that `text` starts with, whose identifier has `stem` bytes, and its length.
    pub fn longest_match(&self, text: &str, stem: usize) -> Option<(u32, usize)> {
        let has_index =
            text[stem..].starts_with(['[', '(']) && self.indexed.contains(&text[..stem]);
        let ends = Self::index_ends(text, stem).take(if has_index { usize::MAX } else { 0 });
        let indexed =
            ends.filter_map(|end| Some((self.get(&without_spaces(&text[..end]))?, end))).last();
        indexed.or_else(|| Some((self.get(&text[..stem])?, stem)))
    }

    /// The start of `text` that looks like one name, for a message.
    pub fn quote(text: &str, stem: usize) -> String {
        text[..Self::index_ends(text, stem).last().unwrap_or(stem)].chars().take(60).collect()
    }

    /// Whether an unknown identifier reads as Singular's `x2y`: letters that are variables, and digits.
    pub fn is_short_form(&self, identifier: &str) -> bool {
        identifier.bytes().all(|byte| {
            byte.is_ascii_digit()
                || self.letters.get(usize::from(byte)).is_some_and(Option::is_some)
        })
    }
}
