//! Cuts text into tokens.

use super::coefficient::{Budget, Coefficient};
use super::literal;
use super::names::{Names, identifier_length};
use crate::runtime::{Result, fail};

#[derive(Debug)]
pub enum Token {
    Number(Coefficient),
    ImaginaryUnit,
    Variable(u32),
    /// One of `+ - * / ^ ( )`.
    Symbol(u8),
    End,
}

pub struct Lexer<'a> {
    text: &'a str,
    rest: &'a str,
    names: &'a Names,
    /// Where the last token starts, and whether a line break lies before it.
    pub start: usize,
    pub after_line_break: bool,
}

fn skip_blanks(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{200b}')
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, names: &'a Names) -> Self {
        Self {
            text,
            rest: text.trim_start_matches('\u{feff}'),
            names,
            start: 0,
            after_line_break: false,
        }
    }

    pub fn next(&mut self, budget: &mut Budget) -> Result<Token> {
        let rest = skip_blanks(self.rest);
        self.after_line_break = self.rest.as_bytes()[..self.rest.len() - rest.len()]
            .iter()
            .any(|byte| matches!(byte, b'\n' | b'\r'));
        self.start = self.text.len() - rest.len();
        let mut characters = rest.chars();
        let Some(first) = characters.next() else { return Ok(Token::End) };
        let after = characters.as_str();
        let digit_follows = after.starts_with(|c: char| c.is_ascii_digit());
        let token;
        (token, self.rest) = match first {
            '*' if after.starts_with('*') => (Token::Symbol(b'^'), &after[1..]),
            '+' | '-' | '*' | '/' | '^' | '(' | ')' => (Token::Symbol(first as u8), after),
            '−' => (Token::Symbol(b'-'), after),
            '×' | '·' | '⋅' => (Token::Symbol(b'*'), after),
            '0'..='9' => self.number(rest, budget)?,
            '.' if digit_follows => self.number(rest, budget)?,
            ';' | ':' | ',' if skip_blanks(after).is_empty() => (Token::End, ""),
            ',' if digit_follows => fail!(
                Parse,
                "a comma is no decimal point or separator of digits here: write 1.5 or 1000"
            ),
            ';' | ':' | ',' => fail!(Parse, "'{first}' may only close the text, and more follows"),
            _ => match identifier_length(rest) {
                0 => fail!(Parse, "unexpected character {first:?}"),
                stem => self.name(rest, stem)?,
            },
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
        Some((variable, exponent))
    }

    fn number(&self, text: &'a str, budget: &mut Budget) -> Result<(Token, &'a str)> {
        let (value, rest) = literal::read(text, self.names, budget)?;
        // 3x is a product, but 3x2 is 3 x^2 in Singular.
        if rest[..identifier_length(rest)].contains(|c: char| c.is_ascii_digit())
            && !rest[..identifier_length(rest)].contains('_')
        {
            fail!(
                Parse,
                "this reads as Singular's short form, which is ambiguous: write 3*x^2*y, or set short=0"
            );
        }
        Ok((Token::Number(value), rest))
    }

    fn name(&self, text: &'a str, stem: usize) -> Result<(Token, &'a str)> {
        let identifier = &text[..stem];
        let (token, length) = match self.names.longest_match(text, stem) {
            Some((variable, length)) => (Token::Variable(variable), length),
            None if matches!(identifier, "I" | "i") => (Token::ImaginaryUnit, stem),
            None if ["nan", "inf", "infinity", "oo", "zoo", "indeterminate", "undefined"]
                .iter()
                .any(|word| identifier.eq_ignore_ascii_case(word)) =>
            {
                fail!(Parse, "{identifier} is not a finite number")
            }
            None if self.names.is_short_form(identifier) => {
                fail!(
                    Parse,
                    "unknown name {}: if that is Singular's short form, write x^2*y or set short=0",
                    Names::quote(text, stem)
                )
            }
            None => fail!(Parse, "unknown name {}", Names::quote(text, stem)),
        };
        if text[length..].starts_with(['(', '[']) {
            fail!(
                Parse,
                "unknown name {}: for a product, write * before the bracket",
                Names::quote(text, stem)
            );
        }
        Ok((token, &text[length..]))
    }
}
