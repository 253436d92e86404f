//! Random straight-line programs, which run in rational arithmetic.

use super::random::Random;
use super::{Complex, real, vector};
use mme::{Polynomial, Step, Vector};

const MAX_DEGREE: u64 = 24;

#[derive(Clone, Debug)]
pub struct Program {
    pub variables: usize,
    pub constants: Vec<Complex>,
    pub steps: Vec<Step>,
    pub outputs: Vec<usize>,
}

impl Program {
    pub fn random(random: &mut Random, mut constant: impl FnMut(&mut Random) -> Complex) -> Self {
        let variables = random.pick(&[1, 2, 3, 5, 9]);
        let mut constants: Vec<_> = (0..1 + random.below(5)).map(|_| constant(random)).collect();
        constants.push(real(random.below(19) as i32 - 9));
        let (mut degrees, mut steps) = (vec![1; variables + constants.len()], Vec::new());
        let products = random.pick(&[1, 3]);
        for _ in 0..random.pick(&[0, 3, 12, 40, 150]) {
            let a = if random.one_in(3) { random.below(degrees.len()) } else { degrees.len() - 1 };
            let (b, exponent) = (random.below(degrees.len()), random.below(6) as u64);
            let (step, degree) = match random.below(5 + products) {
                0 | 1 => (Step::Subtract(a, b), degrees[a].max(degrees[b])),
                2 if degrees[a] * exponent <= MAX_DEGREE => {
                    (Step::Power(a, exponent), degrees[a] * exponent)
                }
                5.. if degrees[a] + degrees[b] <= MAX_DEGREE => {
                    (Step::Multiply(a, b), degrees[a] + degrees[b])
                }
                _ => (Step::Add(a, b), degrees[a].max(degrees[b])),
            };
            steps.push(step);
            degrees.push(degree);
        }
        let mut outputs: Vec<_> =
            (0..random.pick(&[0, 0, 2, 10])).map(|_| random.below(degrees.len())).collect();
        outputs.push(degrees.len() - 1);
        Self { variables, constants, steps, outputs }
    }

    pub fn with_constants(&self, constants: &Vector) -> Polynomial {
        Polynomial::from_steps(self.variables, constants, &self.steps, &self.outputs).unwrap()
    }

    pub fn polynomial(&self) -> Polynomial {
        self.with_constants(&vector(&self.constants))
    }

    /// Each output at each point, with its derivative in a `variable`. A difference adds its second value times `minus`.
    fn run(&self, points: &[Complex], variable: usize, minus: i32) -> Vec<[Complex; 2]> {
        let at = |point: &[Complex]| {
            let leaves = point.iter().chain(&self.constants).enumerate();
            let mut known: Vec<_> = leaves
                .map(|(index, leaf)| [leaf.clone(), real(u8::from(index == variable))])
                .collect();
            let times = |[a, da]: &[Complex; 2], [b, db]: &[Complex; 2]| {
                [a.times(b), a.times(db).plus(&b.times(da))]
            };
            for &step in &self.steps {
                known.push(match step {
                    Step::Add(a, b) => [0, 1].map(|k| known[a][k].plus(&known[b][k])),
                    Step::Subtract(a, b) => {
                        [0, 1].map(|k| known[a][k].plus(&known[b][k].times(&real(minus))))
                    }
                    Step::Multiply(a, b) => times(&known[a], &known[b]),
                    Step::Power(a, exponent) => {
                        (0..exponent).fold([real(1), real(0)], |power, _| times(&power, &known[a]))
                    }
                    _ => unreachable!(),
                });
            }
            self.outputs.iter().map(|&output| known[output].clone()).collect::<Vec<_>>()
        };
        points.chunks(self.variables).flat_map(at).collect()
    }

    pub fn values(&self, points: &[Complex]) -> Vec<Complex> {
        self.run(points, usize::MAX, -1).into_iter().map(|[value, _]| value).collect()
    }

    pub fn slopes(&self, points: &[Complex], variable: usize) -> Vec<Complex> {
        self.run(points, variable, -1).into_iter().map(|[_, slope]| slope).collect()
    }

    /// The values with every difference as a sum, and `|re| + |im|` for every number.
    pub fn sizes(&self, points: &[Complex]) -> Vec<Complex> {
        let sizes = |all: &[Complex]| {
            all.iter().map(|z| real(z.0.clone().abs() + z.1.clone().abs())).collect::<Vec<_>>()
        };
        let positive = Self { constants: sizes(&self.constants), ..self.clone() };
        positive.run(&sizes(points), usize::MAX, 1).into_iter().map(|[size, _]| size).collect()
    }
}
