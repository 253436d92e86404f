//! An expansion as matrices: one for each class of powers modulo the cells of a coset.

use super::expansion::Expansion;
use super::format::Format;
use super::precision::Measured;
use crate::kernel::{Matrix, Panel};
use crate::runtime::{Job, Result, memory};

/// Some powers of one class.
pub struct Piece {
    /// The first and the last.
    pub powers: [usize; 2],
    /// Where its columns are among the slots, and where its words start.
    panel: Panel,
    start: usize,
}

/// A piece has a row for each term of the basis, so its first rows are a matrix too.
#[derive(Default)]
pub struct Folds {
    /// Class after class.
    pub pieces: Vec<Piece>,
    powers: Vec<u32>,
    words: Vec<u64>,
}

impl Folds {
    pub fn new(
        job: Job<'_>,
        format: Format,
        own: &Measured,
        expansion: &Expansion,
        rows: usize,
    ) -> Result<Self> {
        let (length, classes, mut words) = (own.zone.length, own.zone.coset, 0);
        let mut folds = Self { powers: memory::with_capacity(length)?, ..Self::default() };
        for class in 0..classes.min(length) {
            let first = folds.powers.len();
            folds.powers.extend((class as u32..length as u32).step_by(classes));
            for (index, powers) in folds.powers[first..].chunks(format.max_columns()).enumerate() {
                let panel = Panel {
                    start: (first + index * format.max_columns()) as u32,
                    columns: powers.len() as u32,
                    rows: 0,
                };
                let ends = [powers[0], powers[powers.len() - 1]].map(|power| power as usize);
                memory::push(&mut folds.pieces, Piece { powers: ends, panel, start: words })?;
                words += rows * format.row(powers.len());
            }
        }
        folds.words = memory::zeroed(words)?;
        for Piece { panel, start, .. } in &folds.pieces {
            let powers = &folds.powers[panel.start as usize..][..panel.columns as usize];
            for (term, row) in folds.words[*start..]
                .chunks_exact_mut(format.row(powers.len()))
                .take(rows)
                .enumerate()
            {
                job.check()?;
                for (entry, &power) in
                    row[format.header()..].chunks_exact_mut(format.limbs).zip(powers)
                {
                    match format.is_double {
                        true => entry[0] = expansion.to_double(power as usize, term).to_bits(),
                        false => expansion.write_biased(power as usize, term, own.scale, entry),
                    }
                }
                format.seal(row);
            }
        }
        Ok(folds)
    }

    /// Gives `multiply` the first `rows` of a piece, and their entries.
    #[inline]
    pub fn with_matrix(
        &self,
        piece: &Piece,
        rows: usize,
        multiply: impl FnOnce(Matrix<'_>, &[u64]),
    ) {
        let panels = &[Panel { rows: rows as u32, ..piece.panel }];
        multiply(Matrix { panels, slots: &self.powers }, &self.words[piece.start..]);
    }
}
