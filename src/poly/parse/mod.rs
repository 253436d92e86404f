//! Reads polynomials and numbers as computer-algebra systems print them. `docs/text.md` has the
//! grammar and the limits.

mod coefficient;
mod dialects;
mod expansion;
mod grammar;
mod lexer;
mod literal;
mod names;
mod source;

use super::{Polynomial, Support};
use crate::number::{IntsWriter, Numbers, Values, Vector};
use crate::runtime::{Result, memory, shield};
use coefficient::Coefficient;
use expansion::Term;
use names::Names;

/// The terms of a text, with like ones added up, in lexicographic order.
fn parse_terms(text: &[u8], names: &Names) -> Result<Vec<Term>> {
    let source = source::Source::new(text)?;
    grammar::parse(&source, names)
}

fn to_vector<'a>(coefficients: impl Iterator<Item = &'a Coefficient> + Clone) -> Result<Vector> {
    let part = |part: usize| {
        let mut writers: [IntsWriter; 2] = Default::default();
        coefficients.clone().try_for_each(|coefficient| coefficient.write(part, &mut writers))?;
        let [numerators, denominators] = writers.map(|writer| writer.finish().compacted());
        Ok(Numbers::fractions(numerators?, denominators?))
    };
    let parts = 1 + usize::from(coefficients.clone().any(Coefficient::is_complex));
    Ok(Vector::from_values(Values::from_parts(
        (0..parts).map(part).collect::<Result<Vec<Numbers>>>()?,
    )))
}

impl Polynomial {
    /// Reads a polynomial in the variables `names`, as Sage, PARI/GP, Maple, Mathematica, Singular
    /// or SymPy print it. Decimals are exact, and products and powers are expanded.
    pub fn parse<S: AsRef<str>>(text: &str, names: &[S]) -> Result<Self> {
        Self::parse_bytes(
            text.as_bytes(),
            &memory::collect(names.iter().map(|name| name.as_ref().as_bytes()))?,
        )
    }

    pub(crate) fn parse_bytes(text: &[u8], names: &[&[u8]]) -> Result<Self> {
        let terms = shield::enter(|_| parse_terms(text, &Names::new(names)?))?;
        memory::admit(16.0 * terms.len() as f64 * names.len() as f64, None, "the polynomial")?;
        let mut exponents = memory::zeroed(terms.len() * names.len())?;
        for (index, term) in terms.iter().enumerate() {
            term.monomial.iter().for_each(|power| {
                exponents[index * names.len() + power.variable()] = power.exponent
            });
        }
        let coefficients = to_vector(terms.iter().map(|term| &term.coefficient))?;
        drop(terms);
        Self::new(Support::sparse(names.len(), &exponents, &[coefficients.len()])?, coefficients)
    }
}

impl Vector {
    /// Reads exact numbers, such as `-5`, `1/3`, `1.5e-10`, `0x1.8p3` or `1 + 2*I`.
    pub fn from_strings<S: AsRef<str>>(values: &[S]) -> Result<Self> {
        Self::from_texts(values.iter().map(|value| Ok(value.as_ref().as_bytes())))
    }

    pub(crate) fn from_texts<'a>(
        texts: impl ExactSizeIterator<Item = Result<&'a [u8]>>,
    ) -> Result<Self> {
        let names = Names::new(&[])?;
        let number = |(index, text): (usize, Result<&[u8]>)| {
            let terms = text
                .and_then(|text| parse_terms(text, &names))
                .map_err(|error| error.at(format_args!("values[{index}]")));
            Ok(terms?.pop().map_or(Coefficient::Small(0), |term| term.coefficient))
        };
        to_vector(shield::enter(|_| memory::try_collect(texts.enumerate().map(number)))?.iter())
    }
}
