//! Numbers as text, in a form that the parser and other systems read back.

use super::lazy::Part;
use super::{Number, Vector};
use crate::runtime::{Result, memory, shield};
use rug::Integer;
use rug::ops::Pow;

/// The most decimals `n` with `2^-bits <= 10^-n / 2`, or a few less.
fn certified_decimals(bits: i64) -> u64 {
    // 0.301029995663 is just below log10(2).
    (i128::from(bits.max(1) - 1) * 301_029_995_663 / 1_000_000_000_000) as u64
}

/// Rounds to nearest.
fn decimal(number: Number<'_>, decimals: u64) -> Result<String> {
    let bits = 3.33 * decimals as f64 + number.magnitude().max(0) as f64;
    memory::check_bits(bits, "the decimal number")?;
    memory::probe_arithmetic(2 * bits as u64 + number.numerator.bits())?;
    let scaled = number.numerator.to_integer() * Integer::from(10).pow(decimals as u32);
    let rounded = Number { numerator: (&scaled).into(), ..number }.to_fixed(0);
    let (sign, digits) =
        (if rounded.is_negative() { "-" } else { "" }, rounded.as_abs().to_string());
    let padded = "0".repeat((decimals as usize + 1).saturating_sub(digits.len())) + &digits;
    let (whole, fraction) = padded.split_at(padded.len() - decimals as usize);
    Ok([sign, whole, if decimals == 0 { "" } else { "." }, fraction].concat())
}

impl Vector {
    /// A number exactly, as in `-3`, `1/3` or `1/2 - 3*I`.
    pub fn exact_text(&self, index: usize) -> Result<String> {
        self.text(index, |part, _| Ok(part.to_rational()?.to_string()))
    }

    /// A number with `decimals` digits after the point, each part less than one unit of the last
    /// digit from the truth. An [approximate](Self::is_approximate) number gets no more digits
    /// than it certifies.
    pub fn decimal_text(&self, index: usize, decimals: u64) -> Result<String> {
        self.text(index, |part, is_approximate| {
            let certified = certified_decimals(part.exponent.saturating_neg());
            decimal(part, if is_approximate { decimals.min(certified) } else { decimals })
        })
    }

    /// `write` is told whether its part is approximate.
    fn text(
        &self,
        index: usize,
        write: impl Fn(Number<'_>, bool) -> Result<String>,
    ) -> Result<String> {
        let is_approximate = |part: usize| self.parts().nth(part).is_some_and(Part::is_approximate);
        let [re, im] = self.complex_number(index)?;
        shield::enter(|_| {
            let real = write(re, is_approximate(0))?;
            if !self.is_complex() || (im.is_zero() && !is_approximate(1)) {
                return Ok(real);
            }
            let imag = write(im, is_approximate(1))?;
            let (sign, magnitude) =
                imag.strip_prefix('-').map_or((" + ", &imag[..]), |magnitude| (" - ", magnitude));
            memory::probe(2 * (real.len() + imag.len()))?;
            Ok([&real, sign, magnitude, "*I"].concat())
        })
    }
}
