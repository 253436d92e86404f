//! Many integers in one buffer.

use crate::arith::IntRef;
use crate::runtime::{Result, memory};

/// Integers as sign and magnitude. Magnitudes are padded to one width unless that wastes space.
#[derive(Clone, Debug, Default)]
pub struct Ints {
    count: usize,
    words: Vec<u64>,
    /// The words of each magnitude, if `ends` is empty.
    width: usize,
    ends: Vec<usize>,
    /// Empty if nothing is negative.
    negative: Vec<bool>,
}

/// A run of equally wide integers to fill, for one thread.
pub struct Stripe<'a> {
    pub width: usize,
    pub words: &'a mut [u64],
    pub negative: &'a mut [bool],
}

impl Stripe<'_> {
    /// The magnitude and the sign of one.
    #[inline]
    pub fn entry(&mut self, offset: usize) -> (&mut [u64], &mut bool) {
        (&mut self.words[offset * self.width..][..self.width], &mut self.negative[offset])
    }
}

impl Ints {
    /// `count` zeros with room for `width` words each, to be filled through [`stripes`](Self::stripes).
    pub fn zeroed(count: usize, width: usize) -> Result<Self> {
        let words = memory::zeroed(count.saturating_mul(width))?;
        Ok(Self { count, words, width, ends: Vec::new(), negative: memory::zeroed(count)? })
    }

    /// `count` zeros that take no space.
    pub fn zeros(count: usize) -> Self {
        Self { count, ..Self::default() }
    }

    /// Integers of one word each. `negative` may be empty.
    pub fn from_words(words: Vec<u64>, negative: Vec<bool>) -> Self {
        Self { count: words.len(), words, width: 1, ends: Vec::new(), negative }
    }

    /// Copies `count` integers, each given as a magnitude that may end in zeros and a sign.
    /// `get` is called twice on each index.
    #[inline]
    pub fn gather<'a>(
        count: usize,
        get: impl Fn(usize) -> Result<(&'a [u64], bool)>,
    ) -> Result<Self> {
        let (mut total, mut width, mut signed) = (0usize, 0, false);
        for index in 0..count {
            let (words, negative) = get(index)?;
            (total, width) = (total.saturating_add(words.len()), width.max(words.len()));
            signed |= negative;
        }
        let padded = count.saturating_mul(width);
        let ragged = padded > total.saturating_add(count);
        let size = if ragged { total } else { padded };
        memory::admit(8.0 * size as f64, None, "the vector")?;
        let mut ints = Self {
            count,
            words: memory::zeroed(size)?,
            width,
            ends: memory::with_capacity(if ragged { count } else { 0 })?,
            negative: memory::zeroed(if signed { count } else { 0 })?,
        };
        let mut start = 0;
        for index in 0..count {
            let (words, negative) = get(index)?;
            match words {
                [word] => ints.words[start] = *word,
                _ => ints.words[start..][..words.len()].copy_from_slice(words),
            }
            start += if ragged { words.len() } else { width };
            if ragged {
                ints.ends.push(start);
            }
            if signed {
                ints.negative[index] = negative;
            }
        }
        Ok(ints)
    }

    /// Copies `count` integers. `get` is called twice on each index.
    pub fn from_refs<'a>(count: usize, get: impl Fn(usize) -> IntRef<'a>) -> Result<Self> {
        Self::gather(count, |index| Ok((get(index).words(), get(index).is_negative())))
    }

    /// Joins the results of [`IntsWriter`]s, freeing each once it is copied.
    pub fn concatenate(mut pieces: Vec<Self>) -> Result<Self> {
        if pieces.len() == 1 {
            return Ok(pieces.remove(0));
        }
        let count = pieces.iter().map(Self::len).sum();
        let mut whole = Self {
            count,
            words: memory::with_capacity(pieces.iter().map(|piece| piece.words.len()).sum())?,
            width: 0,
            ends: memory::with_capacity(count)?,
            negative: memory::with_capacity(count)?,
        };
        for piece in pieces {
            whole.ends.extend(piece.ends.iter().map(|end| end + whole.words.len()));
            whole.words.extend(piece.words);
            whole.negative.extend(piece.negative);
        }
        Ok(whole)
    }

    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn get(&self, index: usize) -> IntRef<'_> {
        debug_assert!(index < self.count);
        let words = match self.ends.get(index) {
            None => &self.words[index * self.width..][..self.width],
            Some(&end) => &self.words[if index == 0 { 0 } else { self.ends[index - 1] }..end],
        };
        IntRef::new(words, self.negative.get(index).copied().unwrap_or(false))
    }

    /// The lowest word of a magnitude.
    #[inline]
    pub fn low_word(&self, index: usize) -> u64 {
        if self.width == 1 && self.ends.is_empty() {
            return self.words[index];
        }
        self.get(index).words().first().copied().unwrap_or(0)
    }

    /// The integers as plain words, if each is one word and has no sign.
    pub fn as_words(&self) -> Option<&[u64]> {
        (self.width == 1 && self.ends.is_empty() && self.negative.is_empty()).then_some(&self.words)
    }

    /// The length of the longest magnitude.
    pub fn max_bits(&self) -> u64 {
        if self.width == 0 || !self.ends.is_empty() {
            let nonzero = if self.words.is_empty() { 0 } else { self.count };
            return (0..nonzero).map(|index| self.get(index).bits()).max().unwrap_or(0);
        }
        let union = |column: usize| match self.width {
            1 => self.words.iter().fold(0, |union, word| union | word),
            _ => self
                .words
                .iter()
                .skip(column)
                .step_by(self.width)
                .fold(0, |union, word| union | word),
        };
        let top =
            (0..self.width).rev().map(|column| (column, union(column))).find(|top| top.1 != 0);
        top.map_or(0, |(column, union)| 64 * column as u64 + u64::from(union.ilog2()) + 1)
    }

    pub fn bytes(&self) -> usize {
        8 * (self.words.len() + self.ends.len()) + self.negative.len()
    }

    /// Cuts a vector from [`zeroed`](Self::zeroed) into runs of `length` integers.
    pub fn stripes(&mut self, length: usize) -> impl ExactSizeIterator<Item = Stripe<'_>> {
        let width = self.width;
        let runs = self.words.chunks_mut(length * width).zip(self.negative.chunks_mut(length));
        runs.map(move |(words, negative)| Stripe { width, words, negative })
    }
}

/// Builds [`Ints`] from integers whose sizes are not known beforehand.
#[derive(Default)]
pub struct IntsWriter(Ints);

impl IntsWriter {
    pub fn push(&mut self, value: IntRef<'_>) -> Result<()> {
        let ints = &mut self.0;
        memory::reserve(&mut ints.words, value.words().len())?;
        ints.words.extend_from_slice(value.words());
        memory::push(&mut ints.ends, ints.words.len())?;
        memory::push(&mut ints.negative, value.is_negative())?;
        ints.count += 1;
        Ok(())
    }

    pub fn finish(self) -> Ints {
        self.0
    }
}
