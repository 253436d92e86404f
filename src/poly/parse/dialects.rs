//! What only some systems print: Singular's short form, wrappers such as SymPy's, and the things
//! that are not polynomials over Q(i), with what to write instead.

use super::names::{Names, identifier_length, outside_brackets, quote};
use crate::runtime::{Error, ErrorKind, Result, fail};

/// SymPy's, and that of Julia's Polynomials.
pub const WRAPPERS: [&str; 3] = ["Poly", "PurePoly", "Polynomial"];

const NOT_FINITE: [&str; 7] = ["nan", "inf", "infinity", "oo", "zoo", "indeterminate", "undefined"];
const IRRATIONAL: [&str; 12] =
    ["sqrt", "cbrt", "root", "rootof", "exp", "log", "ln", "sin", "cos", "pi", "π", "eulergamma"];

pub const USE_A_MODULUS: &str =
    "write the integers alone, and give the modulus to mme_evaluate_mod";
pub const USE_A_VARIABLE: &str = "write a variable in its place, and give its value as a coordinate, from an oracle if it is irrational";

fn is_among(words: &[&str], identifier: &str) -> bool {
    words.iter().any(|word| identifier.eq_ignore_ascii_case(word))
}

/// The error for a name of `stem` bytes at the start of `text`, which the caller has not listed.
pub fn unknown_name(text: &str, stem: usize) -> Error {
    let (identifier, name) = (&text[..stem], quote(text, stem));
    let is_call = text[stem..].starts_with(['(', '[']);
    let message = if is_among(&NOT_FINITE, identifier) {
        format!("{identifier} is not a finite number")
    } else if is_call && is_among(&["mod"], identifier) {
        format!("unknown name {name}: {USE_A_MODULUS}")
    } else if is_among(&IRRATIONAL, identifier) {
        format!("unknown name {name}: {USE_A_VARIABLE}")
    } else if is_call && identifier == "O" {
        format!("unknown name {name}: this is a series, so truncate it first")
    } else {
        format!("unknown name {name}")
    };
    Error::new(ErrorKind::Parse, message)
}

/// Whether an identifier that is no name is a monomial in the short form, as `x2y` is `x^2*y`. It
/// fails if that is not the only reading.
pub fn is_short_form(names: &Names, identifier: &str) -> Result<bool> {
    if !names.has_only_letters_and_digits(identifier) || is_among(&NOT_FINITE, identifier) {
        return Ok(false);
    }
    const ADVICE: &str = "write * and ^, as Singular does with short=0";
    let is_word = is_among(&IRRATIONAL, identifier) || matches!(identifier, "im" | "ii");
    if let Some(other) = names.lookalike_of(identifier).or(is_word.then_some(identifier)) {
        let identifier = quote(identifier, identifier.len());
        fail!(
            Parse,
            "{identifier} could be Singular's short form, or could mean {other}: {ADVICE}"
        );
    }
    // Singular prints each variable once, and no exponent below 2.
    let (mut seen, mut rest) = (0u128, identifier);
    while let Some((letter, digits, after)) = short_factor(rest) {
        if seen >> letter & 1 == 1 || digits == "1" || digits.starts_with('0') {
            return Ok(false);
        }
        (seen, rest) = (seen | 1 << letter, after);
    }
    Ok(true)
}

/// The first letter of a short form, the digits of its exponent, and the rest.
pub fn short_factor(form: &str) -> Option<(u8, &str, &str)> {
    let letter = form.bytes().next()?;
    let digits = form[1..].bytes().take_while(u8::is_ascii_digit).count();
    Some((letter, &form[1..=digits], &form[1 + digits..]))
}

/// Skips a wrapper's generators and options, as in `x, y, domain='ZZ'`, up to its closing bracket.
pub fn skip_wrapper_arguments<'a>(names: &Names, text: &'a str) -> Result<&'a str> {
    let mut start = 0;
    for (end, character) in
        outside_brackets(text).filter(|entry| matches!(entry.1, None | Some(',')))
    {
        let argument = text[start..end].trim();
        match argument.split_once('=').map(|(key, value)| (key.trim(), value)) {
            Some(("modulus", _)) => fail!(Parse, "this polynomial has a modulus: {USE_A_MODULUS}"),
            Some((_, domain)) if domain.contains("GF(") || domain.contains("FF(") => {
                fail!(Parse, "this polynomial is over a finite field: {USE_A_MODULUS}")
            }
            Some((key, value)) if key == "window" || value.trim_start().starts_with(['[', '(']) => {
                fail!(Parse, "an interval rescales the variable: convert the polynomial first")
            }
            Some((key, _)) if !key.is_empty() && identifier_length(key) == key.len() => {}
            _ if !argument.is_empty() && identifier_length(argument) == argument.len() => {}
            _ if names.longest_match(argument).is_some_and(|found| found.1 == argument.len()) => {}
            _ => fail!(Parse, "only names and options may follow the polynomial in its wrapper"),
        }
        if character.is_none() {
            return Ok(&text[end..]);
        }
        start = end + 1;
    }
    Ok("")
}
