//! Text as computer-algebra systems print it, and results as text.

use crate::common::random::for_seeds;
use crate::common::*;
use mme::{Context, ErrorKind, Polynomial, Rational, Vector};

/// The value at the first few of (2, 3, 5).
fn value(text: &str, names: &[&str]) -> Complex {
    let (f, point) =
        (Polynomial::parse(text, names).unwrap(), vector(&reals([2, 3, 5])[..names.len()]));
    read(&Context::new().evaluate_exact(&f, &point, 1, None).unwrap()).remove(0)
}

#[test]
fn numbers() {
    let tiny = (15, 100_000_000_000i64);
    let cases: &[(&[&str], (i64, i64))] = &[
        (&["1/3", " 1 / 3 ", "(1/3)", "3^-1", "3**(-1)", "-1/-3"], (1, 3)),
        (
            &[
                "1.5e-10",
                "1.5E-10",
                "1.5 E-10",
                "1.5*^-10",
                "1.5`20.*^-10",
                ".15e-9",
                "1.5e−10",
                "1.5*10^-10",
            ],
            tiny,
        ),
        (&[".5", "0.5`", "0x.8", "5e-1", "0.50000000000000000000000"], (1, 2)),
        (
            &["5.", "+5", "5;", "5:", "5,\r\n", "\u{feff}5", "--5", "005", "5 + 0*I", "0.5 E1"],
            (5, 1),
        ),
        (&["0x1.8p3", "0XC", "1\\\n2", "1\\\r\n   2", "3 (4)", "3 × 4"], (12, 1)),
        (&["0.1"], (1, 10)),
        (&["−4", "-2^2", "(2*I)^2", "\u{a0}-4"], (-4, 1)),
        (&["0", "-0.0", "0.E-38", "0e999999999999", "1 - 1"], (0, 1)),
        (&["2^3^2"], (512, 1)),
        (&["0^0", "I^18446744073709551612", "(-1)^1000000000000"], (1, 1)),
        (
            &["-9223372036854775808", "-9223372036854775807 - 1", "-4294967296*2147483648"],
            (i64::MIN, 1),
        ),
    ];
    for (texts, expected) in cases {
        assert_eq!(
            read(&Vector::from_strings(texts).unwrap()),
            reals(vec![*expected; texts.len()]),
            "{texts:?}"
        );
    }
    let complex = Vector::from_strings(&["1 + 2*I", "1 + 2 I", "(1+2*i)", "5/(1 - 2I)"]).unwrap();
    assert_eq!(read(&complex), vec![Complex(1.into(), 2.into()); 4]);
}

#[test]
fn polynomials() {
    let cases: &[(&[&str], (i32, i32))] = &[
        (&["x^2", "x**2", "x*x", "x x", "x^(1+1)", "x^2.0", "\u{feff}x^2;\r\n", "x\\\n^2"], (4, 1)),
        (&["(4*y + 2/3)*x", "(4 y + 2/3) x", "4*x*y\r\n + 2*x/3", "2/3 x + 4x y"], (76, 3)),
        (&["x/3", "1/3*x", "x/(y - y + 3)"], (2, 3)),
        (&["(x + y)^5", "(x + y)^2 (y + x)^3", "(x+y)(x+y)^4"], (3125, 1)),
        (&["3 x y", "3*x*y", "−3·x·−y"], (18, 1)),
        (&["-x^2 + y - (x - y)", "x - x", "(x - x)^9", "0*x^99999999999"], (0, 1)),
    ];
    for (text, expected) in
        cases.iter().flat_map(|(texts, expected)| texts.iter().map(move |text| (text, expected)))
    {
        assert_eq!(value(text, &["x", "y"]), real(*expected), "{text}");
    }
    let name_lists = [
        ["x_1", "x_2", "x"],
        ["x[1]", "x[2]", "x"],
        ["x(1)", "x(1)(2)", "x"],
        ["α", "β₁", "\\[Gamma]"],
        ["I", "e", "x[1, 2]"],
    ];
    for names @ [a, b, c] in name_lists {
        assert_eq!(value(&format!("{a}^2*{b} + 7 {c}"), &names), real(47), "{names:?}");
    }
    assert_eq!(value("x[1,2]", &["x[1, 2]"]), real(2));
}

#[test]
fn what_other_systems_print() {
    let cases: &[(&str, &[&str], (i32, i32))] = &[
        ("2x1 + 3x2", &["x1", "x2"], (13, 1)),
        ("3x2y-2xy+1", &["x", "y"], (25, 1)),
        ("1/2x3y2+x10-xy^2", &["x", "y", "name"], (1042, 1)),
        ("4.0 + 3.0·x²", &["x"], (16, 1)),
        ("-x¹⁰y² + 2⁻¹ + (x + y)²", &["x", "y"], (-18381, 2)),
        ("x² + x³ + x²³/2²²", &["x", "x²"], (13, 1)),
        ("β₁²", &["β₁"], (4, 1)),
        ("2//5*x + 1", &["x"], (9, 5)),
        ("1/2//3 - 1//4*x^2", &["x"], (1, 2)),
        ("2j + im + 5ii", &["j", "im", "ii"], (32, 1)),
        ("$.1^2*$.12 - 2$.2", &["$.1", "$.12", "$.2"], (2, 1)),
        ("x*x' + x''^2", &["x", "x'", "x''"], (31, 1)),
        ("x\u{304}^2*x + नाम", &["x", "x\u{304}", "नाम"], (23, 1)),
        ("x_{1,-2}*a.b - d/dt", &["x_{1,-2}", "a.b", "d/dt"], (1, 1)),
        ("3*% + %1", &["%", "%1"], (9, 1)),
        ("Poly(x**2 + 1, x, domain='ZZ')", &["x"], (5, 1)),
        ("Poly((y + 1)*x, x, domain='QQ[y]')*Poly(x, x, z)", &["x", "y"], (16, 1)),
        ("Polynomial(4 + 3*x^2)", &["x"], (16, 1)),
        ("1.5`+2.5`*x + 1.5`-3*x", &["x"], (2, 1)),
        ("0``-128. + x", &["x"], (2, 1)),
        ("1``+.5*^2 + 1.5`-x + 1.5` - 3", &["x"], (98, 1)),
    ];
    for (text, names, expected) in cases {
        assert_eq!(value(text, names), real(*expected), "{text}");
    }
    for text in ["2j", "2im", "2*ii", "2.0J", "2*im", "-4/2j", "4//2*im", "(0 + 2e0j)", "2j**2/2j"]
    {
        assert_eq!(value(text, &[]), Complex(0.into(), 2.into()), "{text}");
    }
}

#[test]
fn text_with_two_readings_is_refused() {
    let cases: &[(&str, &[&str], &str)] = &[
        ("3d+4e+5", &["d", "e"], "column 4 (byte 3): this could be the number 4e+5, or 4*e+5"),
        ("5e2+a+7e+1", &["a", "e"], "the number 5e2, or 5*e2"),
        ("4E-1", &["E"], "or 4*E-1"),
        ("2d*e + 1e+5", &["d", "e"], "or 1*e+5"),
        ("3e1 + 2e2", &["e1", "e2"], "or 3*e1"),
        ("0x1 + 3x2", &["x1", "x2"], "the number 0x1, or 0*x1"),
        ("3x2y", &["x", "y", "x2"], "short form, or could mean x2"),
        ("x2", &["x", "x1"], "short form, or could mean x1"),
        ("xyz", &["x", "y", "z", "yz"], "short form, or could mean yz"),
        ("2im", &["i", "m"], "short form, or could mean im"),
        ("2ii", &["i"], "short form, or could mean ii"),
        ("x2", &["x", "x_2"], "short form, or could mean x_2"),
        ("x2", &["x", "X2"], "short form, or could mean X2"),
        ("1//2 + 3//4im", &[], "above or below the fraction's bar"),
        ("2³⁻¹", &[], "a second power"),
        ("2² ³", &[], "a second power"),
        ("x²^3", &["x"], "a second power"),
        ("Polynomial(x, domain=[0,1], window=[-1,1])", &["x"], "an interval rescales"),
    ];
    for (text, names, phrase) in cases {
        assert_fails(Polynomial::parse(text, names), ErrorKind::Parse, phrase);
    }
    let plain = [
        ("1e-05*e", (1, 50000)),
        ("4e+5 + 3*e", (400_006, 1)),
        ("2.5e-01 + e", (9, 4)),
        ("1e2 + e", (102, 1)),
        ("2.5e-1 + e", (9, 4)),
    ];
    for (text, expected) in plain {
        assert_eq!(value(text, &["e"]), real(expected), "{text}");
    }
    assert_eq!(value("3d+4e+5", &["d"]), real(400_006));
}

#[test]
fn errors_name_the_cause_and_the_position() {
    let cases = [
        ("1,5", "column 2 (byte 1): a comma"),
        ("x^-1", "column 2 (byte 1): a variable has a negative exponent"),
        ("x^1.5", "column 2 (byte 1): the exponent is not an integer"),
        ("2^x", "not an integer"),
        ("1/x", "column 2 (byte 1): division by a variable"),
        ("1/0", "column 2 (byte 1): division by zero"),
        ("0^-1", "division by zero"),
        ("x + NaN", "column 5 (byte 4): NaN is not a finite number"),
        ("x +\r\n α", "line 2, column 2 (byte 6): unknown name α"),
        ("x +\\\n  \\\n z", "line 3, column 2 (byte 10): unknown name z"),
        ("3x2^3", "column 2 (byte 1): a power follows Singular's short form"),
        ("x1", "unknown name x1"),
        ("xyx", "unknown name xyx"),
        ("x + j", "unknown name j"),
        ("2im^2", "write brackets"),
        ("1.5``x", "an accuracy is missing"),
        ("²x", "missing before this exponent"),
        ("x⁻", "a raised digit is missing"),
        ("x⁻¹", "a variable has a negative exponent"),
        ("x + // 2", "missing before '/'"),
        ("Mod(2, 11)*x", "Mod(2, 11): write the integers alone, and give the modulus"),
        ("sqrt(3)*x", "sqrt(3): write a variable in its place"),
        ("Sqrt[3] x", "write a variable in its place"),
        ("√3*x", "write a variable in its place"),
        ("3^(1/2)*x", "write a variable in its place"),
        ("Pi*x", "write a variable in its place"),
        ("1 + x + O(x^2)", "truncate"),
        ("Poly(x + 1, x, modulus=7)", "give the modulus"),
        ("Poly(x + 1, x, domain='GF(7)')", "give the modulus"),
        ("Poly(1,5*x, x)", "only names and options"),
        ("Poly(x, x", "never closed"),
        ("x(y + 1)", "write * before the bracket"),
        ("sin(x)", "unknown name sin(x)"),
        ("1 000", "column 3 (byte 2): an operator is missing"),
        ("1.2.3", "an operator is missing"),
        ("x\ny", "line 2, column 1 (byte 2): an operator is missing"),
        ("1.5 E-10", "PARI's exponent"),
        ("x; y", "may only close the text"),
        ("((x) + 1", "column 1 (byte 0): this bracket is never closed"),
        ("x)", "never opened"),
        ("x * * y", "missing before '*'"),
        ("x +", "ends where"),
        (" ", "no number or name"),
        ("x = 1", "unexpected character '='"),
    ];
    for (text, phrase) in cases {
        assert_fails(Polynomial::parse(text, &["x", "y", "E"]), ErrorKind::Parse, phrase);
    }
    assert_fails(Vector::from_strings(&["1", "x"]), ErrorKind::Parse, "values[1]: line 1");
    for (names, phrase) in [
        (["x", "x"], "repeats"),
        (["x", "2y"], "not a name"),
        (["", "y"], "not a name"),
        (["x", "y[1"], "not a name"),
        (["x", "x-1"], "reads as an expression"),
        (["x", "y*"], "ends with an operator"),
    ] {
        assert_fails(Polynomial::parse("1", &names), ErrorKind::InvalidArgument, phrase);
    }
}

#[test]
fn limits() {
    let nested = |depth: usize| "(".repeat(depth) + "x" + &")".repeat(depth);
    for text in [nested(4096), nested(4097), "-".repeat(1 << 20) + "x"] {
        assert_eq!(value(&text, &["x"]), real(2));
    }
    let cases = [
        ("1e999999999999", "2^22 bits"),
        ("1e-99999999999999999999999", "2^22 bits"),
        ("9^9^9", "2^22 bits"),
        ("x^18446744073709551616", "2^64"),
        ("x^18446744073709551615*x", "2^64"),
    ];
    for (text, phrase) in cases {
        assert_fails(Polynomial::parse(text, &["x", "y"]), ErrorKind::LimitExceeded, phrase);
    }
    // These are circuits, and only their expansions have limits.
    for (text, phrase) in [
        (&nested(4097)[..], "4096"),
        ("(x + y)^1000000000", "products"),
        ("(x + y + 1)^2000", "products"),
    ] {
        assert_fails(
            Polynomial::parse(text, &["x", "y"]).unwrap().terms(0),
            ErrorKind::LimitExceeded,
            phrase,
        );
    }
}

#[test]
fn a_flat_sum_of_a_million_terms() {
    let text: String =
        (0..1_000_000).map(|k| format!("+ {}*x^{}*y^{}", k % 7, k / 1000, k % 1000)).collect();
    let f = Polynomial::parse(&text, &["x", "y"]).unwrap();
    let results =
        Context::new().evaluate_exact(&f, &Vector::from_i64(&[1, -1]).unwrap(), 1, None).unwrap();
    assert_eq!(
        results.integer(0).unwrap(),
        (0..1_000_000).map(|k| k % 7 * (1 - k % 2 * 2)).sum::<i32>()
    );
}

#[test]
fn random_expressions() {
    fn expression(random: &mut crate::common::random::Random, depth: usize) -> (String, Complex) {
        if depth == 0 || random.one_in(5) {
            let n = random.natural(70);
            let leaves = [
                ("x".into(), real(2)),
                ("y".into(), real(3)),
                ("I".into(), Complex(0.into(), 1.into())),
            ];
            return random.pick(
                &[
                    &leaves[..],
                    &[
                        (n.to_string(), real(n.clone())),
                        (format!("{n}.25"), real(dyadic(1, -2) + n)),
                    ],
                ]
                .concat(),
            );
        }
        let ((a, u), (b, v), k) =
            (expression(random, depth - 1), expression(random, depth - 1), random.below(4) as u64);
        match random.below(5) {
            0 => (format!("({a} + {b})"), u.plus(&v)),
            1 => (format!("({a} - {b})"), u.plus(&v.times(&real(-1)))),
            2 => (format!("{a}*{b}"), u.times(&v)),
            3 => (format!("-{a}/7"), u.times(&real((-1, 7)))),
            _ => (format!("({a})^{k}"), u.power(k)),
        }
    }
    for_seeds(300, |random| {
        let (text, expected) = expression(random, 4);
        assert_eq!(value(&text, &["x", "y"]), expected, "{text}");
    });
}

#[test]
fn exact_text_reads_back() {
    let texts = ["-3", "1/3", "1/2 - 3*I", "0 + 1*I", "0"];
    let numbers = Vector::from_strings(&texts).unwrap();
    assert_eq!((0..5).map(|index| numbers.exact_text(index).unwrap()).collect::<Vec<_>>(), texts);
    let decimals = [(0, 0, "-3"), (1, 4, "0.3333"), (2, 1, "0.5 - 3.0*I"), (4, 2, "0.00")];
    for (index, count, expected) in decimals {
        assert_eq!(numbers.decimal_text(index, count).unwrap(), expected);
    }
    assert_fails(numbers.decimal_text(1, u64::MAX), ErrorKind::LimitExceeded, "bits");
}

#[test]
fn only_certified_digits_are_printed() {
    for_seeds(300, |random| {
        let (truth, bits) = (
            Rational::from((random.integer(40), random.natural(40) + 1)),
            random.below(120) as u64,
        );
        let lazy = oracle(&reals([truth.clone()]), Reply::Farthest, &Default::default());
        let text = Context::new().approximate(&lazy, bits).unwrap().decimal_text(0, 1000).unwrap();
        let decimals = text.split_once('.').map_or(0, |parts| parts.1.len());
        let error = (read(&Vector::from_strings(&[&text]).unwrap()).remove(0).0 - truth).abs();
        assert!(
            error * mme::Integer::from(mme::Integer::u_pow_u(10, decimals as u32)) < 1,
            "{text}"
        );
        assert!(decimals as f64 > 0.301 * bits as f64 - 2.0, "{text}");
    });
}

#[test]
fn plain_factors_keep_their_precedence() {
    let cases = [
        ("3*x^2*y", (36, 1)),
        ("3*x**2*y**0", (12, 1)),
        ("3*x^2^3", (768, 1)),
        ("3*x ^2", (12, 1)),
        ("3*x **2", (12, 1)),
        ("3*x^2 y", (36, 1)),
        ("3*x^20e-1", (12, 1)),
        ("3*x^20*^-1", (12, 1)),
        ("1/4*x*y", (3, 2)),
        ("3*x/4", (3, 2)),
        ("2^3*x", (16, 1)),
        ("-2^2*y - x*x", (-16, 1)),
        ("(x + 1)*y^2*x", (54, 1)),
    ];
    for (text, expected) in cases {
        assert_eq!(value(text, &["x", "y"]), real(expected), "{text}");
    }
}

#[test]
fn an_exact_part_keeps_its_digits_beside_an_approximate_one() {
    let third = Context::new().approximate(&Vector::from_strings(&["1/3"]).unwrap(), 100).unwrap();
    let both = Vector::from_parts(&third, &Vector::from_strings(&["7/3"]).unwrap()).unwrap();
    assert_eq!(both.decimal_text(0, 5).unwrap(), "0.33333 + 2.33333*I");
}
