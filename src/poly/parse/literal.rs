//! Numbers in decimal and hexadecimal notation, read exactly.

use super::coefficient::{Budget, Coefficient, MAX_BITS};
use super::names::{Names, identifier_length};
use crate::runtime::{Error, ErrorKind, Result, fail, memory};
use rug::ops::Pow;
use rug::{Integer, Rational};

/// Splits off the leading digits.
fn digits(text: &str, radix: u32) -> (&str, &str) {
    text.split_at(text.bytes().take_while(|&byte| char::from(byte).is_digit(radix)).count())
}

/// A signed decimal exponent, saturated, and the text after it.
fn exponent(text: &str) -> Option<(i64, &str)> {
    let negative = text.strip_prefix(['-', '−']);
    let (magnitude, rest) = digits(negative.or(text.strip_prefix('+')).unwrap_or(text), 10);
    let value = magnitude
        .bytes()
        .fold(0, |value: i64, digit| (value * 10 + i64::from(digit - b'0')).min(1 << 50));
    (!magnitude.is_empty()).then_some((if negative.is_some() { -value } else { value }, rest))
}

/// Skips Mathematica's marks of precision and accuracy: `` 1.5` ``, `` 1.5`20. `` and
/// ``` 1.5``-20 ```.
fn skip_precision(text: &str) -> Result<&str> {
    let Some(marked) = text.strip_prefix('`') else { return Ok(text) };
    let accuracy = marked.strip_prefix('`');
    let figure = accuracy.unwrap_or(marked);
    // Only an accuracy is ever printed with a sign, so one after a single mark is an operator.
    let unsigned = accuracy.and_then(|_| figure.strip_prefix(['-', '−', '+'])).unwrap_or(figure);
    if accuracy.is_some() && !starts_with_number(unsigned, 10) {
        fail!(Parse, "an accuracy is missing after ``");
    }
    let rest = digits(unsigned, 10).1;
    Ok(rest.strip_prefix('.').map_or(rest, |fraction| digits(fraction, 10).1))
}

fn starts_with_number(text: &str, radix: u32) -> bool {
    text.strip_prefix('.').unwrap_or(text).starts_with(|c: char| c.is_digit(radix))
}

/// How readily a number is a product instead, as `4e+5` is `4*e + 5` in Singular's short form.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Doubt {
    /// No system prints that product: it drops a factor 1 and a term with 0, and brackets a decimal.
    Weak,
    Strong,
}

/// The doubt about the number in the first `length` bytes of `text`, if its letter can start a name.
pub fn doubt(text: &str, length: usize, names: &Names) -> Option<Doubt> {
    let letter = text.as_bytes()[..length].iter().position(u8::is_ascii_alphabetic)?;
    let (factor, rest) = text.split_at(letter);
    let is_listed = names.longest_match(rest).is_some();
    // No product goes on as `e-05` does, and `scale` has settled PARI's spaced exponent.
    let is_padded = matches!(rest.as_bytes(), [_, b'+' | b'-', b'0', b'0'..=b'9', ..]);
    if is_padded
        || factor.ends_with(' ')
        || !(is_listed || names.has_only_letters_and_digits(&rest[..identifier_length(rest)]))
    {
        return None;
    }
    let is_weak = factor == "1" || factor.contains('.') || (factor == "0" && !is_listed);
    Some(if is_weak { Doubt::Weak } else { Doubt::Strong })
}

/// The error for a number that stays in [`doubt`].
pub fn two_readings(number: &str) -> Error {
    let number: String = number.chars().take(60).collect();
    let (factor, rest) = number.split_at(number.find(char::is_alphabetic).unwrap_or(0));
    let message = format!(
        "this could be the number {number}, or {factor}*{rest} with a variable: write every product with *"
    );
    Error::new(ErrorKind::Parse, message)
}

/// The exponent that follows a mantissa, in any system's notation.
fn scale<'a>(text: &'a str, radix: u32, has_point: bool, names: &Names) -> Result<(i64, &'a str)> {
    if radix == 16 {
        return Ok(text.strip_prefix(['p', 'P']).and_then(exponent).unwrap_or((0, text)));
    }
    let text = skip_precision(text)?;
    let spaced = text.strip_prefix(" E").filter(|_| has_point).and_then(exponent);
    if spaced.is_some() && names.get(&text[1..][..identifier_length(&text[1..])]).is_some() {
        fail!(
            Parse,
            "this could be PARI's exponent or a product with a variable: remove the space, or write *"
        );
    }
    Ok(spaced
        .or_else(|| text.strip_prefix(['e', 'E']).or(text.strip_prefix("*^")).and_then(exponent))
        .unwrap_or((0, text)))
}

/// Reads the number that `text` starts with, at a digit or at a point before a digit. Returns it
/// with the text after it.
pub fn read<'a>(
    text: &'a str,
    names: &Names,
    budget: &mut Budget<'_>,
) -> Result<(Coefficient, &'a str)> {
    let is_mantissa = |rest: &&str| starts_with_number(rest, 16);
    let hexadecimal = text.strip_prefix("0x").or(text.strip_prefix("0X")).filter(is_mantissa);
    let radix = if hexadecimal.is_some() { 16 } else { 10 };
    let (whole, rest) = digits(hexadecimal.unwrap_or(text), radix);
    let after_point = rest.strip_prefix('.');
    let (fraction, rest) = after_point.map_or(("", rest), |rest| digits(rest, radix));
    let (exponent, rest) = scale(rest, radix, after_point.is_some(), names)?;
    if radix == 10
        && fraction.is_empty()
        && exponent == 0
        && let Ok(value) = whole.parse()
    {
        return Ok((Coefficient::Small(value), rest));
    }
    let (base, base_bits, digit_weight) =
        if radix == 16 { (2, 1.0, 4) } else { (10, std::f64::consts::LOG2_10, 1) };
    let bits = 4.0 * (whole.len() + fraction.len()) as f64;
    memory::check_bits(4.0 * bits, "this number")?;
    memory::probe_arithmetic(2 * bits as u64)?;
    let mantissa = Integer::from_str_radix(&[whole, fraction].concat(), radix as i32)
        .expect("they are digits");
    if mantissa.is_zero() {
        return Ok((Coefficient::Small(0), rest));
    }
    if exponent.abs() as f64 * base_bits > MAX_BITS {
        fail!(LimitExceeded, "this exponent passes the limit of 2^22 bits");
    }
    budget.spend_on(exponent.abs() as f64 * base_bits, false)?;
    let exponent = exponent - digit_weight * fraction.len() as i64;
    let power = Integer::from(base).pow(exponent.unsigned_abs() as u32);
    Ok((
        Coefficient::real(if exponent >= 0 {
            Rational::from(mantissa * power)
        } else {
            (mantissa, power).into()
        }),
        rest,
    ))
}
