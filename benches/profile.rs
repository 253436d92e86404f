//! Measures the table of `kernels/src/profile.rs` for each back end of this processor.

#[path = "../tests/common/random.rs"]
mod random;

use mme_kernels::ntt::{Cycle, Ntt};
use mme_kernels::short_rows::{Group, ShortRows};
use mme_kernels::word::{LARGEST_MODULUS, WordModulus, Words};
use mme_kernels::word_rows::{Babies, Form, Packed, WordRows};
use mme_kernels::{Kernel, LANE_GROUP, Matrix, Panel, Product, Source, Target};
use rug::{Assign, Integer};

use std::hint::black_box;
use std::time::{Duration, Instant};

/// A stage of the usual size.
const LANES: usize = 32;
const ROWS: usize = 96;
const COLUMNS: usize = 256;
/// The steps of GMP's product of two numbers of so many bits, as `gmp_cost.rs` counts them.
const YARDSTICK: (u32, f64) = (1024, 136.0);
const PATIENCE: Duration = Duration::from_millis(400);

/// The least nanoseconds for each of the `units` of one call.
fn time(units: usize, mut call: impl FnMut()) -> f64 {
    let (start, mut best) = (Instant::now(), f64::INFINITY);
    while start.elapsed() < PATIENCE {
        let before = Instant::now();
        (0..8).for_each(|_| call());
        best = best.min(before.elapsed().as_nanos() as f64 / 8.0);
    }
    best / units as f64
}

/// Random residues that start on a cache line, as the library's do. They are never freed.
fn residues(n: u64, count: usize) -> &'static mut [u64] {
    let mut random = random::Random::new(n);
    let words =
        Vec::from_iter((0..count + LANE_GROUP).map(|_| random.below(n as usize) as u64)).leak();
    let start = words.as_ptr().align_offset(64);
    &mut words[start..][..count]
}

/// Nanoseconds for a term and for a row, from a stage of long rows and one of short rows.
fn term_and_row(mut stage: impl FnMut(Matrix<'_>) -> f64) -> (f64, f64) {
    const SHORT: usize = 8;
    let slots: Vec<u32> = (0..COLUMNS as u32).collect();
    let [long, short] = [COLUMNS, SHORT].map(|columns| {
        stage(Matrix {
            panels: &[Panel { start: 0, columns: columns as u32, rows: ROWS as u32 }],
            slots: &slots,
        })
    });
    let term = (long - short) / (COLUMNS - SHORT) as f64;
    (term, short - term * SHORT as f64)
}

fn word_rows(kernel: Kernel, n: u64, form: Form) -> (f64, f64) {
    let (rows, table) =
        (WordRows::new(kernel, WordModulus::new(n), form), residues(n, COLUMNS * LANES));
    let packed = residues(n, form.planes() * ROWS * COLUMNS);
    let (converted, out) =
        (residues(n, rows.baby_planes() * table.len()), residues(n, ROWS * LANES));
    let plain = Source { words: table, step: LANES };
    rows.pack(packed);
    rows.take_babies(LANES, plain, converted);
    let (packed, babies) = (Packed { words: packed, first: 0 }, Babies { plain, converted });
    term_and_row(|matrix| {
        time(ROWS * LANES, || {
            rows.contract(LANES, matrix, packed, babies, Target { words: out, step: LANES })
        })
    })
}

fn short_term(kernel: Kernel, group: Group) -> f64 {
    const N: u64 = 251;
    let (coefficients, babies, out) =
        (residues(N, ROWS * COLUMNS), residues(N, COLUMNS * LANES), residues(N, ROWS * LANES));
    let stage = |matrix: Matrix<'_>| {
        let rows = ShortRows::new(kernel, N, group, matrix, coefficients.iter().copied()).unwrap();
        time(ROWS * LANES, || rows.contract(LANES, 0..1, babies, out))
    };
    term_and_row(stage).0
}

fn word_product(kernel: Kernel) -> f64 {
    let (modulus, table) =
        (WordModulus::new(LARGEST_MODULUS), residues(LARGEST_MODULUS, ROWS * LANES));
    let products: Vec<Product> =
        (2..ROWS as u32).map(|target| Product { target, left: target / 2, right: 0 }).collect();
    time(products.len() * LANES, || {
        Words { kernel, lanes: LANES }.multiply(&modulus, table, &products)
    })
}

fn butterfly(kernel: Kernel) -> f64 {
    const SLOTS: usize = 1 << 11;
    let (modulus, data) =
        (WordModulus::new(LARGEST_MODULUS), residues(LARGEST_MODULUS, SLOTS * LANE_GROUP));
    let roots = data[..SLOTS].iter().map(|&root| Ntt::twiddle(kernel, &modulus, root)).collect();
    let ntt = Ntt::new(kernel, modulus, roots);
    time(data.len() * SLOTS.ilog2() as usize, || {
        ntt.forward(data, Cycle::of(SLOTS));
        ntt.inverse(data, Cycle::of(SLOTS));
    })
}

fn main() {
    let factor: Integer = (Integer::from(1) << YARDSTICK.0) / 3;
    let (other, mut product) = (factor.clone(), Integer::new());
    let step = time(100, || (0..100).for_each(|_| product.assign(black_box(&factor) * &other)))
        / YARDSTICK.1;
    println!("A step takes {step:.2} ns.");
    for kernel in Kernel::available() {
        let (word_term, word_reduction) = word_rows(kernel, LARGEST_MODULUS, Form::Limbs);
        let (double_term, double_row) = word_rows(kernel, 1 << 20, Form::Doubles);
        let entries = [
            (
                "lane_step",
                if kernel.is_float() {
                    double_row / mme_kernels::word_rows::FINISHING
                } else {
                    word_term / 2.0
                },
            ),
            // Without IFMA, a product of limbs takes six instructions where one of residues takes five.
            ("half_product", word_term * if kernel.is_float() { 0.6 } else { 0.5 }),
            ("word_product", word_product(kernel)),
            ("word_term", word_term),
            ("word_reduction", word_reduction),
            ("narrow_term", word_rows(kernel, 1 << 20, Form::Narrow).0),
            ("double_term", double_term),
            ("pair_term", short_term(kernel, Group::Pair)),
            (
                "quad_term",
                if kernel.has_quads() { short_term(kernel, Group::Quad) } else { f64::INFINITY },
            ),
            ("butterfly", butterfly(kernel)),
        ];
        println!("\n{kernel}:");
        entries
            .iter()
            .for_each(|(name, nanoseconds)| println!("    {name}: {:.4},", nanoseconds / step));
    }
}
