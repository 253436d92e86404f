//! Operator precedence, on a stack of its own so that no text can overflow the thread's.

use super::coefficient::{Budget, Coefficient};
use super::dialects::USE_A_VARIABLE;
use super::lexer::{FRACTION_BAR, Lexer, Token};
use super::names::Names;
use super::source::Source;
use crate::runtime::{Error, ErrorKind, Result, fail, memory};

/// What a text is read into.
pub trait Algebra {
    type Value;
    type Output;
    /// The most operators and brackets that may be open at once.
    const MAX_DEPTH: usize;

    fn constant(&mut self, value: Coefficient) -> Self::Value;
    /// Multiplies by a power of a variable.
    fn scale_by_power(
        &mut self,
        value: &mut Self::Value,
        power: (u32, u64),
        budget: &mut Budget<'_>,
    ) -> Result<()>;
    fn plus(
        &mut self,
        a: Self::Value,
        b: Self::Value,
        budget: &mut Budget<'_>,
    ) -> Result<Self::Value>;
    fn times(
        &mut self,
        a: Self::Value,
        b: Self::Value,
        budget: &mut Budget<'_>,
    ) -> Result<Self::Value>;
    fn power(
        &mut self,
        base: Self::Value,
        exponent: u64,
        budget: &mut Budget<'_>,
    ) -> Result<Self::Value>;
    /// The reciprocal, if there is one.
    fn inverse(
        &mut self,
        value: Self::Value,
        budget: &mut Budget<'_>,
    ) -> Result<Option<Self::Value>>;
    /// The value, if there is no variable in it.
    fn as_constant(
        &mut self,
        value: Self::Value,
        budget: &mut Budget<'_>,
    ) -> Result<Option<Coefficient>>;
    fn finish(&mut self, value: Self::Value, budget: &mut Budget<'_>) -> Result<Self::Output>;
}

const USE_A_QUOTIENT: &str = "this is not a polynomial, but mme_poly_parse_quotient reads it";

#[derive(Clone, Copy, PartialEq)]
enum Operator {
    Open,
    Add,
    Multiply,
    Divide,
    /// A division that binds tighter than a product.
    Fraction,
    Negate,
    Raise,
}

impl Operator {
    fn precedence(self) -> u8 {
        match self {
            Self::Open => 0,
            Self::Add => 1,
            Self::Multiply | Self::Divide => 2,
            Self::Fraction => 3,
            Self::Negate => 4,
            Self::Raise => 5,
        }
    }
}

struct Parser<'a, 'j, A: Algebra> {
    algebra: &'a mut A,
    budget: &'a mut Budget<'j>,
    operands: Vec<A::Value>,
    /// Each with its offset in the text.
    operators: Vec<(Operator, usize)>,
    /// The offset that an error is reported at.
    blame: usize,
}

pub fn parse<A: Algebra>(
    source: &Source<'_>,
    names: &Names,
    algebra: &mut A,
    budget: &mut Budget<'_>,
) -> Result<A::Output> {
    let mut parser =
        Parser { algebra, budget, operands: Vec::new(), operators: Vec::new(), blame: 0 };
    parser.run(Lexer::new(&source.text, names)).map_err(|error| source.locate(error, parser.blame))
}

impl<A: Algebra> Parser<'_, '_, A> {
    fn run(&mut self, mut lexer: Lexer<'_>) -> Result<A::Output> {
        let mut wants_operand = true;
        loop {
            while !wants_operand && let Some((variable, exponent)) = lexer.plain_factor() {
                self.blame = lexer.start;
                self.reduce(Operator::Multiply.precedence())?;
                let product = self.operands.last_mut().expect("an operand came last");
                self.algebra.scale_by_power(product, (variable, exponent), self.budget)?;
            }
            let token = lexer.next(self.budget);
            self.blame = lexer.start;
            self.budget.spend(0.5)?;
            self.budget.reach(lexer.start);
            let token = token?;
            let starts_operand = matches!(
                token,
                Token::Number(_) | Token::ImaginaryUnit | Token::Power(..) | Token::Symbol(b'(')
            );
            if starts_operand && !wants_operand {
                // Mathematica writes products by juxtaposition, but never with a number second.
                if lexer.after_line_break || matches!(token, Token::Number(_)) {
                    fail!(Parse, "an operator is missing before this");
                }
                self.push_binary(Operator::Multiply)?;
                wants_operand = true;
            }
            match (token, wants_operand) {
                (Token::Number(value), _) => {
                    memory::push(&mut self.operands, self.algebra.constant(value))?
                }
                (Token::ImaginaryUnit, _) => memory::push(
                    &mut self.operands,
                    self.algebra.constant(Coefficient::imaginary_unit()),
                )?,
                (Token::Power(variable, exponent), _) => {
                    let mut power = self.algebra.constant(Coefficient::Small(1));
                    self.algebra.scale_by_power(&mut power, (variable, exponent), self.budget)?;
                    memory::push(&mut self.operands, power)?
                }
                (Token::Superscript(_), true) => {
                    fail!(Parse, "a number or a name is missing before this exponent")
                }
                (Token::Superscript(exponent), false) => {
                    let (base, exponent) = (self.pop(), self.algebra.constant(exponent));
                    let power = self.raise(base, exponent)?;
                    self.operands.push(power)
                }
                (Token::Symbol(symbol), _) => {
                    wants_operand = self.take_symbol(symbol, wants_operand)?;
                    continue;
                }
                (Token::End, true) if self.operators.is_empty() => {
                    fail!(Parse, "the text has no number or name")
                }
                (Token::End, true) => {
                    fail!(Parse, "the text ends where a number or a name should follow")
                }
                (Token::End, false) => {
                    self.reduce(Operator::Add.precedence())?;
                    if let Some(&(_, offset)) = self.operators.last() {
                        self.blame = offset;
                        fail!(Parse, "this bracket is never closed");
                    }
                    let value = self.pop();
                    return self.algebra.finish(value, self.budget);
                }
            }
            wants_operand = false;
        }
    }

    /// Returns whether an operand must follow.
    fn take_symbol(&mut self, symbol: u8, wants_operand: bool) -> Result<bool> {
        match (symbol, wants_operand) {
            (b'(', _) => self.push(Operator::Open)?,
            (b'+', true) => {}
            (b'-', true) => self.push(Operator::Negate)?,
            (_, true) => {
                let symbol = char::from(if symbol == FRACTION_BAR { b'/' } else { symbol });
                fail!(Parse, "a number or a name is missing before '{symbol}'")
            }
            (b'+', _) => self.push_binary(Operator::Add)?,
            (b'-', _) => {
                self.push_binary(Operator::Add).and_then(|()| self.push(Operator::Negate))?
            }
            (b'*', _) => self.push_binary(Operator::Multiply)?,
            (b'/', _) => self.push_binary(Operator::Divide)?,
            (FRACTION_BAR, _) => self.push_binary(Operator::Fraction)?,
            // Powers group to the right, so nothing before one is ready.
            (b'^', _) => self.push(Operator::Raise)?,
            _ => {
                self.reduce(Operator::Add.precedence())?;
                return self
                    .operators
                    .pop()
                    .map(|_| false)
                    .ok_or_else(|| Error::new(ErrorKind::Parse, "this bracket was never opened"));
            }
        }
        Ok(true)
    }

    fn push(&mut self, operator: Operator) -> Result<()> {
        if self.operators.len() == A::MAX_DEPTH {
            fail!(
                LimitExceeded,
                "nesting passes the limit of {} open brackets and operators",
                A::MAX_DEPTH
            );
        }
        memory::push(&mut self.operators, (operator, self.blame))
    }

    fn push_binary(&mut self, operator: Operator) -> Result<()> {
        self.reduce(operator.precedence())?;
        self.push(operator)
    }

    fn pop(&mut self) -> A::Value {
        self.operands.pop().expect("every operator has its operands")
    }

    /// Applies the open operators that bind at least so tightly.
    fn reduce(&mut self, precedence: u8) -> Result<()> {
        let current = self.blame;
        while let Some((operator, offset)) =
            self.operators.pop_if(|top| top.0.precedence() >= precedence)
        {
            self.blame = offset;
            let right = self.pop();
            let left = if operator == Operator::Negate {
                self.algebra.constant(Coefficient::Small(-1))
            } else {
                self.pop()
            };
            let result = match operator {
                Operator::Add => self.algebra.plus(left, right, self.budget)?,
                Operator::Divide | Operator::Fraction => {
                    let Some(inverse) = self.algebra.inverse(right, self.budget)? else {
                        fail!(Parse, "division by a variable: {USE_A_QUOTIENT}");
                    };
                    self.algebra.times(left, inverse, self.budget)?
                }
                Operator::Raise => self.raise(left, right)?,
                _ => self.algebra.times(left, right, self.budget)?,
            };
            self.operands.push(result);
        }
        self.blame = current;
        Ok(())
    }

    fn raise(&mut self, mut base: A::Value, exponent: A::Value) -> Result<A::Value> {
        let (negative, magnitude) = match self.algebra.as_constant(exponent, self.budget)? {
            Some(Coefficient::Small(exponent)) => (exponent < 0, Some(exponent.unsigned_abs())),
            other => match other.and_then(|exponent| exponent.to_integer()) {
                Some(exponent) => (exponent < 0, exponent.abs().to_u64()),
                None => {
                    fail!(Parse, "the exponent is not an integer: for a root, {USE_A_VARIABLE}")
                }
            },
        };
        if negative {
            let Some(inverse) = self.algebra.inverse(base, self.budget)? else {
                fail!(Parse, "a variable has a negative exponent: {USE_A_QUOTIENT}")
            };
            base = inverse;
        }
        match magnitude {
            Some(exponent) => self.algebra.power(base, exponent, self.budget),
            None => fail!(LimitExceeded, "an exponent passes the limit of 2^64 - 1"),
        }
    }
}
