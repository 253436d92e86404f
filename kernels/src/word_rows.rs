//! Rows modulo a number of at most 50 bits, in the number format that suits the modulus and the
//! back end (Lemma "rows of doubles" in `docs/formats.md`).

use super::contract::{Contract, RowArithmetic, word_row};
use super::float_modulus::FloatModulus;
use super::limbs::Known;
use super::planes::{Element, vectors};
use super::simd::{Columns, Operation, ROUNDER, Simd, TWO_52};
use super::word::{MAX_COLUMNS, NARROW_LIMIT, WordModulus, Words};
use super::{Kernel, LANE_GROUP, LIMB_BITS, Matrix, Source, Target};

/// Doubles hold every integer up to this.
pub(super) const EXACT: u128 = 1 << 53;
/// A form whose rows would be shorter than this is not offered, and one whose rows may be this long
/// makes the costlier forms needless.
pub(super) const LEAST_COLUMNS: usize = 32;
const AMPLE_COLUMNS: usize = 256;
/// Lane steps to convert a residue to a double, and to finish a row of doubles.
pub(super) const ENCODING: f64 = 6.0;
pub const FINISHING: f64 = 14.0;

/// How a product within a row is computed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// In two columns of limbs.
    Limbs,
    /// In one, for a modulus up to [`NARROW_LIMIT`].
    Narrow,
    /// By one fused multiply-add.
    Doubles,
    /// By two, one for each half of the coefficient.
    Halves,
    /// By two, one modulo each of these two factors of the modulus.
    Factors([u64; 2]),
}

/// The steps of a row's parts, for one lane.
#[derive(Clone, Copy)]
pub struct RowCosts {
    pub term: f64,
    pub baby: f64,
    pub row: f64,
    pub max_columns: usize,
}

/// Multiplies matrices by tables modulo one number.
#[derive(Clone, Copy)]
pub struct WordRows {
    pub kernel: Kernel,
    pub modulus: WordModulus,
    form: Form,
    /// The modulus of each pass.
    divisors: [FloatModulus; 2],
}

/// The bits of the low half of a coefficient.
fn half_bits(n: u64) -> u32 {
    (n.ilog2() + 2) / 2
}

impl Form {
    /// The forms that may be the cheapest for a modulus whose factors are not known.
    pub fn candidates(kernel: Kernel, n: u64) -> impl Iterator<Item = Self> {
        let forms = match kernel.is_float() {
            true => &[Self::Doubles, Self::Halves, Self::Limbs][..],
            false if n <= NARROW_LIMIT => &[Self::Narrow],
            false => &[Self::Limbs],
        };
        let ample = forms
            .iter()
            .position(|form| form.max_columns(n) >= AMPLE_COLUMNS)
            .expect("limbs always are");
        forms[..=ample].iter().copied().filter(move |form| form.max_columns(n) >= LEAST_COLUMNS)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Limbs | Self::Narrow => "limbs",
            Self::Halves => "halves",
            _ => "doubles",
        }
    }

    /// The most terms in a row.
    pub fn max_columns(self, n: u64) -> usize {
        let largest_product = match self {
            Self::Limbs | Self::Narrow => 0,
            Self::Doubles => u128::from(n / 2).pow(2),
            Self::Halves => u128::from(n / 2) << (half_bits(n) - 1),
            Self::Factors([p, q]) => u128::from(p.max(q) / 2).pow(2),
        };
        (EXACT / largest_product.max(1)).min(MAX_COLUMNS as u128) as usize
    }

    /// What every row comes out multiplied by. Callers divide their coefficients by it.
    pub fn stray_factor(self) -> u64 {
        if let Self::Factors([p, q]) = self { p + q } else { 1 }
    }

    /// The planes of coefficients, each of which takes a pass.
    pub fn planes(self) -> usize {
        1 + usize::from(matches!(self, Self::Halves | Self::Factors(_)))
    }

    /// The planes of a converted baby monomial.
    pub fn baby_planes(self, kernel: Kernel) -> usize {
        match self {
            Self::Narrow => 0,
            Self::Limbs => kernel.is_float().into(),
            Self::Doubles | Self::Halves => 1,
            Self::Factors(_) => 2,
        }
    }

    pub fn costs(self, kernel: Kernel, n: u64) -> RowCosts {
        let (profile, planes) = (kernel.profile(), self.planes() as f64);
        let (term, row) = match self {
            Self::Limbs => (profile.word_term, profile.word_reduction),
            Self::Narrow => (profile.narrow_term, profile.word_reduction),
            _ => (planes * profile.double_term, planes * FINISHING * profile.lane_step),
        };
        let baby = self.baby_planes(kernel) as f64 * ENCODING * profile.lane_step;
        RowCosts { term, baby, row, max_columns: self.max_columns(n) }
    }
}

impl WordRows {
    pub fn new(kernel: Kernel, modulus: WordModulus, form: Form) -> Self {
        let divisors = match form {
            Form::Factors(factors) => factors.map(FloatModulus::new),
            _ => [modulus.float; 2],
        };
        Self { kernel, modulus, form, divisors }
    }

    pub fn form(&self) -> Form {
        self.form
    }

    pub fn baby_planes(&self) -> usize {
        self.form.baby_planes(self.kernel)
    }

    /// Converts coefficients in place. `words` holds the form's planes, each of whole lane groups,
    /// and the first has the residues.
    pub fn pack(&self, words: &mut [u64]) {
        const RUN: usize = 32 * LANE_GROUP;
        let (length, n) = (words.len() / self.form.planes(), self.modulus.get());
        match self.form {
            Form::Narrow => {}
            Form::Limbs => self.kernel.make_factors(words),
            Form::Halves => {
                let ((low, high), bits) = (words.split_at_mut(length), half_bits(n));
                for (low, high) in low.iter_mut().zip(high) {
                    let centred = *low as i64 - if 2 * *low > n { n as i64 } else { 0 };
                    let above = (centred + (1 << (bits - 1))) >> bits;
                    (*low, *high) =
                        (((centred - (above << bits)) as f64).to_bits(), (above as f64).to_bits());
                }
            }
            Form::Doubles | Form::Factors(_) => {
                for start in (0..length).step_by(RUN) {
                    let (mut run, lanes) = ([0; RUN], RUN.min(length - start));
                    run[..lanes].copy_from_slice(&words[start..][..lanes]);
                    for pass in 0..self.form.planes() {
                        self.encode(
                            lanes,
                            pass,
                            Source { words: &run, step: 0 },
                            &mut words[pass * length + start..][..lanes],
                        );
                    }
                }
            }
        }
    }

    fn encode(&self, lanes: usize, pass: usize, from: Source<'_>, to: &mut [u64]) {
        let divisor = (self.form != Form::Limbs).then(|| self.divisors[pass]);
        self.kernel.run(lanes, Encode { divisor, from, to });
    }

    /// Converts the first slots of `table`. `babies` holds [`Form::baby_planes`] for each.
    pub fn take_babies(&self, lanes: usize, table: Source<'_>, babies: &mut [u64]) {
        let planes = self.form.baby_planes(self.kernel);
        for pass in 0..planes {
            let size = babies.len() / planes;
            self.encode(lanes, pass, table, &mut babies[pass * size..][..size]);
        }
    }

    /// Sets each slot of `rows` to its row of a matrix times the baby monomials.
    pub fn contract(
        &self,
        lanes: usize,
        matrix: Matrix<'_>,
        packed: Packed<'_>,
        babies: Babies<'_>,
        rows: Target<'_>,
    ) {
        let (words, planes, n) =
            (Words { kernel: self.kernel, lanes }, self.form.planes(), self.modulus.get());
        assert!(
            matrix.panels.iter().map(|panel| panel.columns as usize).max()
                <= Some(self.form.max_columns(n))
        );
        let (coefficients, table) =
            (&packed.words[packed.first..], Source { words: babies.converted, step: lanes });
        let weights = match self.form {
            Form::Narrow => {
                return words.contract_narrow(
                    &self.modulus,
                    matrix,
                    coefficients,
                    babies.plain,
                    rows,
                );
            }
            Form::Limbs if !self.kernel.is_float() => {
                return words.contract(&self.modulus, matrix, coefficients, babies.plain, rows);
            }
            Form::Limbs => {
                return self.kernel.run(
                    lanes,
                    Contract {
                        arithmetic: SplitRow(&self.modulus),
                        matrix,
                        coefficients,
                        table,
                        rows,
                    },
                );
            }
            Form::Doubles => [1, 0],
            Form::Halves => [1, 1 << half_bits(n)],
            Form::Factors([p, q]) => [q, p],
        };
        for (pass, weight) in weights.into_iter().enumerate().take(planes) {
            let arithmetic = DoubleRow {
                divisor: self.divisors[pass],
                weight: weight as f64,
                is_first: pass == 0,
                modulus: (pass + 1 == planes).then_some(self.modulus.float),
            };
            let offset =
                if self.form == Form::Halves { 0 } else { pass * babies.converted.len() / planes };
            let (coefficients, table) = (
                &coefficients[pass * packed.words.len() / planes..],
                Source { words: &table.words[offset..], ..table },
            );
            self.kernel.run(
                lanes,
                Contract {
                    arithmetic,
                    matrix,
                    coefficients,
                    table,
                    rows: Target { words: rows.words, step: rows.step },
                },
            );
        }
    }
}

/// Coefficients from [`WordRows::pack`], and the first that a matrix takes.
#[derive(Clone, Copy)]
pub struct Packed<'a> {
    pub words: &'a [u64],
    pub first: usize,
}

/// The baby monomials, before and after [`WordRows::take_babies`].
#[derive(Clone, Copy)]
pub struct Babies<'a> {
    pub plain: Source<'a>,
    pub converted: &'a [u64],
}

/// Writes residues as doubles: of least magnitude modulo `divisor`, if there is one.
struct Encode<'a> {
    divisor: Option<FloatModulus>,
    from: Source<'a>,
    to: &'a mut [u64],
}

impl Operation for Encode<'_> {
    const UNROLL: usize = 1;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S, lanes: usize) {
        let (slots, from) = (self.to.len() / lanes, self.from.open(simd, Known::<1>, lanes));
        let to = Target { words: self.to, step: lanes }.open(simd, Known::<1>, lanes);
        for slot in 0..slots {
            for lane in vectors::<S>(lanes) {
                let mut double = simd.to_double(from.at(slot, lane).get(0), 0.0);
                if let Some(divisor) = self.divisor {
                    double = divisor.nearest(simd, double);
                }
                to.at(slot, lane).set(0, double);
            }
        }
    }
}

/// One pass on doubles. It adds `weight` times its sum modulo `divisor` to the earlier passes, and
/// the last reduces that by `modulus`.
#[derive(Clone, Copy)]
struct DoubleRow {
    divisor: FloatModulus,
    weight: f64,
    is_first: bool,
    modulus: Option<FloatModulus>,
}

impl RowArithmetic for DoubleRow {
    word_row!(1 columns, 1 out);
    const IS_PLAIN: bool = true;

    #[inline(always)]
    fn add_product<S: Simd>(
        self,
        simd: S,
        sum: &mut [S::Vector],
        element: Element<'_, S, Known<1>, false>,
        coefficient: &[u64],
    ) {
        sum[0] = simd.add_fused(sum[0], element.get(0), simd.splat(coefficient[0]));
    }

    #[inline(always)]
    fn finish<S: Simd>(
        self,
        simd: S,
        _: usize,
        sum: &mut [S::Vector],
        to: Element<'_, S, Known<1>, true>,
    ) {
        let mut value = self.divisor.nearest(simd, sum[0]);
        if !self.is_first || self.modulus.is_none() {
            value = simd.add_fused(
                if self.is_first { simd.zero() } else { to.get(0) },
                value,
                simd.double(self.weight),
            );
        }
        if let Some(modulus) = self.modulus {
            value = modulus
                .to_word(simd, if self.is_first { value } else { modulus.nearest(simd, value) });
        }
        to.set(0, value);
    }
}

/// As [`Simd::add_loose`], with a step less: factors of 50 bits leave room to split at 2^51, and the
/// rounder is then a multiple of that.
#[derive(Clone, Copy)]
struct SplitRow<'a>(&'a WordModulus);

const TWO_103: f64 = TWO_52 * TWO_52 / 2.0;

impl RowArithmetic for SplitRow<'_> {
    word_row!(2 columns, 1 out);
    const FLOAT_ONLY: bool = true;

    #[inline(always)]
    fn excess<S: Simd>(self, column: usize) -> u64 {
        [ROUNDER, TWO_103][column].to_bits()
    }

    #[inline(always)]
    fn add_product<S: Simd>(
        self,
        simd: S,
        sum: &mut [S::Vector],
        element: Element<'_, S, Known<1>, false>,
        coefficient: &[u64],
    ) {
        let (a, b) = (element.get(0), simd.splat(coefficient[0]));
        let top = simd.add_fused(simd.double(TWO_103), a, b);
        let rest = simd.add_fused(simd.float_sub(simd.double(TWO_103 + ROUNDER), top), a, b);
        (sum[0], sum[1]) = (simd.add(sum[0], rest), simd.add(sum[1], top));
    }

    #[inline(always)]
    fn finish<S: Simd>(
        self,
        simd: S,
        _: usize,
        sum: &mut [S::Vector],
        to: Element<'_, S, Known<1>, true>,
    ) {
        let odd = simd.shift_left(simd.and(sum[1], simd.splat(1)), LIMB_BITS - 1);
        let (low, high): Columns<S> = (simd.add(sum[0], odd), simd.shift_right(sum[1], 1));
        to.set(0, self.0.reduce(simd, low, high));
    }
}
