//! Cuts text into tokens.

use super::coefficient::{Budget, Coefficient};
use super::dialects;
use super::literal::{self, Doubt};
use super::names::{Names, identifier_length, quote, superscript};
use crate::runtime::{Result, fail};

#[derive(Debug)]
pub enum Token {
    Number(Coefficient),
    ImaginaryUnit,
    /// A variable with its exponent, which only the short form makes other than 1.
    Power(u32, u64),
    /// A raised exponent of what came before.
    Superscript(Coefficient),
    /// One of `+ - * / ^ ( )`, or [`FRACTION_BAR`].
    Symbol(u8),
    End,
}

/// Julia's `//`.
pub const FRACTION_BAR: u8 = b'|';

pub struct Lexer<'a> {
    text: &'a str,
    rest: &'a str,
    names: &'a Names,
    /// Where the last token starts, and whether a line break lies before it.
    pub start: usize,
    pub after_line_break: bool,
    /// The bytes at the start of `rest` that continue a short form.
    short_form: usize,
    /// The open brackets, and how many were open inside the wrapper that is being read.
    depth: usize,
    wrapper_depth: Option<usize>,
    /// How the text writes its products: some with a sign, some with not even a space.
    has_product_sign: bool,
    has_glued_product: bool,
    /// The most doubtful number that may be a product instead, and where it is.
    doubtful: Option<(Doubt, std::ops::Range<usize>)>,
}

fn skip_blanks(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{200b}')
}

fn starts_with_power(text: &str) -> bool {
    let text = skip_blanks(text);
    text.starts_with("**")
        || text.starts_with(|c: char| matches!(c, '^' | '⁻') || superscript(c).is_some())
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, names: &'a Names) -> Self {
        Self {
            text,
            rest: text.trim_start_matches('\u{feff}'),
            names,
            start: 0,
            after_line_break: false,
            short_form: 0,
            depth: 0,
            wrapper_depth: None,
            has_product_sign: false,
            has_glued_product: false,
            doubtful: None,
        }
    }

    pub fn next(&mut self, budget: &mut Budget<'_>) -> Result<Token> {
        let rest = skip_blanks(self.rest);
        self.after_line_break = self.rest.as_bytes()[..self.rest.len() - rest.len()]
            .iter()
            .any(|byte| matches!(byte, b'\n' | b'\r'));
        self.start = self.text.len() - rest.len();
        let mut characters = rest.chars();
        let Some(first) = characters.next() else { return self.end() };
        let after = characters.as_str();
        let digit_follows = after.starts_with(|c: char| c.is_ascii_digit());
        let token;
        (token, self.rest) = match first {
            _ if self.short_form > 0 => self.short_factor(rest)?,
            '*' if after.starts_with('*') => (Token::Symbol(b'^'), &after[1..]),
            '/' if after.starts_with('/') => (Token::Symbol(FRACTION_BAR), &after[1..]),
            '+' | '-' | '/' | '^' => (Token::Symbol(first as u8), after),
            '−' => (Token::Symbol(b'-'), after),
            '*' | '×' | '·' | '⋅' => {
                self.has_product_sign = true;
                (Token::Symbol(b'*'), after)
            }
            '(' | ')' => (self.bracket(first), after),
            '0'..='9' => self.number(rest, budget)?,
            '.' if digit_follows => self.number(rest, budget)?,
            ',' if self.wrapper_depth == Some(self.depth) => {
                match dialects::skip_wrapper_arguments(self.names, after)?.strip_prefix(')') {
                    Some(rest) => (self.bracket(')'), rest),
                    None => fail!(Parse, "the bracket around this is never closed"),
                }
            }
            ';' | ':' | ',' if skip_blanks(after).is_empty() => (self.end()?, ""),
            ',' if digit_follows => fail!(
                Parse,
                "a comma is no decimal point or separator of digits here: write 1.5 or 1000"
            ),
            ';' | ':' | ',' => fail!(Parse, "'{first}' may only close the text, and more follows"),
            _ if first == '⁻' || superscript(first).is_some() => raised(rest)?,
            _ => self.name(rest, first, budget)?,
        };
        Ok(token)
    }

    /// Takes `*x` or `*x^12` in one step, if what follows cannot change its meaning. Most of a long
    /// text has this form.
    pub fn plain_factor(&mut self) -> Option<(u32, u64)> {
        let text = self.rest.strip_prefix('*')?;
        let stem = text.bytes().take_while(|&b| b.is_ascii_alphanumeric() || b == b'_').count();
        let (variable, mut exponent, mut rest) = (self.names.get(&text[..stem])?, 1, &text[stem..]);
        if let Some(power) = rest.strip_prefix('^').or(rest.strip_prefix("**")) {
            let digits = power.bytes().take_while(u8::is_ascii_digit).count();
            (exponent, rest) = (power[..digits].parse().ok()?, &power[digits..]);
        }
        match rest.trim_ascii_start().as_bytes() {
            [b'*', b'*' | b'^', ..] => return None,
            [] | [b'+' | b'-' | b'*' | b')', ..] => {}
            _ => return None,
        }
        (self.start, self.rest) = (self.text.len() - self.rest.len(), rest);
        self.has_product_sign = true;
        Some((variable, exponent))
    }

    /// Only the whole text shows whether a doubtful number has one reading.
    fn end(&mut self) -> Result<Token> {
        match self.doubtful.take() {
            Some((doubt, place))
                if self.has_glued_product || (doubt == Doubt::Strong && !self.has_product_sign) =>
            {
                self.start = place.start;
                Err(literal::two_readings(&self.text[place]))
            }
            _ => Ok(Token::End),
        }
    }

    fn bracket(&mut self, bracket: char) -> Token {
        if bracket == '(' {
            self.depth += 1;
        } else {
            self.wrapper_depth.take_if(|depth| *depth == self.depth);
            self.depth = self.depth.saturating_sub(1);
        }
        Token::Symbol(bracket as u8)
    }

    fn number(&mut self, text: &'a str, budget: &mut Budget<'_>) -> Result<(Token, &'a str)> {
        let (value, rest) = literal::read(text, self.names, budget)?;
        let length = text.len() - rest.len();
        if let Some(doubt) = literal::doubt(text, length, self.names)
            && self.doubtful.as_ref().is_none_or(|(most, _)| doubt > *most)
        {
            self.doubtful = Some((doubt, self.start..self.start + length));
        }
        if rest.starts_with([' ', '*', '+', '-', ')']) {
            return Ok((Token::Number(value), rest));
        }
        let (unit, after) = rest.split_at(identifier_length(rest));
        let is_variable = self.names.longest_match(rest).is_some()
            || (!unit.is_empty() && self.names.has_only_letters_and_digits(unit));
        self.has_glued_product |= is_variable;
        if is_variable || !matches!(unit, "j" | "J" | "im") {
            return Ok((Token::Number(value), rest));
        }
        if self.text[..self.start].trim_end().ends_with("//") {
            fail!(
                Parse,
                "the unit could be above or below the fraction's bar: write * before it, or brackets"
            );
        }
        // In Python and Julia this is one number, so 1/2j is not j/2. But they differ on powers.
        if unit == "im" && starts_with_power(after) {
            fail!(Parse, "the power could be of this whole number, or of im alone: write brackets");
        }
        Ok((Token::Number(value.times(&Coefficient::imaginary_unit(), budget)?), after))
    }

    fn name(
        &mut self,
        text: &'a str,
        first: char,
        budget: &mut Budget<'_>,
    ) -> Result<(Token, &'a str)> {
        let stem = identifier_length(text);
        let (identifier, after) = text.split_at(stem);
        let is_call = after.starts_with(['(', '[']);
        let (token, length) = match self.names.longest_match(text) {
            Some((variable, length)) => (Token::Power(variable, 1), length),
            None if first == '√' => {
                fail!(Parse, "a root is no polynomial: {}", dialects::USE_A_VARIABLE)
            }
            None if stem == 0 => fail!(Parse, "unexpected character {first:?}"),
            None if after.starts_with('(')
                && dialects::WRAPPERS.contains(&identifier)
                && self.wrapper_depth.is_none() =>
            {
                self.wrapper_depth = Some(self.depth + 1);
                return Ok((self.bracket('('), &after[1..]));
            }
            None if matches!(identifier, "I" | "i") => (Token::ImaginaryUnit, stem),
            None => {
                budget.spend((self.names.lookalikes() * stem) as f64 / 64.0)?;
                if !is_call && dialects::is_short_form(self.names, identifier)? {
                    (self.short_form, self.has_glued_product) = (stem, true);
                    return self.short_factor(text);
                }
                if !matches!(identifier, "ii" | "im") {
                    return Err(dialects::unknown_name(text, stem));
                }
                (Token::ImaginaryUnit, stem)
            }
        };
        if text[length..].starts_with(['(', '[']) {
            let name = quote(text, length);
            fail!(Parse, "unknown name {name}: for a product, write * before the bracket");
        }
        Ok((token, &text[length..]))
    }

    /// The next variable of a short form.
    fn short_factor(&mut self, text: &'a str) -> Result<(Token, &'a str)> {
        let (_, digits, form) =
            dialects::short_factor(&text[..self.short_form]).expect("it goes on");
        let (variable, rest) = (self.names.get(&text[..1]), &text[1 + digits.len()..]);
        self.short_form = form.len();
        if !digits.is_empty() && starts_with_power(rest) {
            fail!(Parse, "a power follows Singular's short form: write brackets, or * and ^");
        }
        let Ok(exponent) = (if digits.is_empty() { "1" } else { digits }).parse() else {
            fail!(LimitExceeded, "an exponent passes the limit of 2^64 - 1")
        };
        Ok((Token::Power(variable.expect("the form was checked"), exponent), rest))
    }
}

/// Reads an exponent in raised digits.
fn raised(text: &str) -> Result<(Token, &str)> {
    let unsigned = text.strip_prefix('⁻');
    let digits = unsigned.unwrap_or(text);
    let rest = digits.trim_start_matches(|c: char| superscript(c).is_some());
    if rest.len() == digits.len() {
        fail!(Parse, "a raised digit is missing after this");
    }
    if starts_with_power(rest) {
        fail!(Parse, "a second power follows this raised exponent: write ^ and brackets");
    }
    let mut digits = digits.chars().map_while(superscript);
    let Some(magnitude) =
        digits.try_fold(0u64, |sum, digit| sum.checked_mul(10)?.checked_add(digit.into()))
    else {
        fail!(LimitExceeded, "an exponent passes the limit of 2^64 - 1")
    };
    let exponent = i128::from(magnitude) * if unsigned.is_some() { -1 } else { 1 };
    Ok((Token::Superscript(Coefficient::real(exponent)), rest))
}
