//! The operators and functions of an expression. Each gives NaN for an operand that is NaN.

/// An operator or a function.
#[derive(Debug)]
pub(super) struct Operation {
    pub(super) name: &'static str,
    pub(super) arity: usize,
    /// Replaces each cell's first operand with its result. The others follow, one after another.
    pub(super) apply: fn(&mut [f64], &[f64]),
}

macro_rules! operation {
    ($name:literal, |$a:ident| $result:expr) => {
        Operation {
            name: $name,
            arity: 1,
            apply: |first, _| {
                for cell in first {
                    let $a = *cell;
                    *cell = $result;
                }
            },
        }
    };
    ($name:literal, |$a:ident, $b:ident| $result:expr) => {
        Operation {
            name: $name,
            arity: 2,
            apply: |first, second| {
                for (cell, &$b) in first.iter_mut().zip(second) {
                    let $a = *cell;
                    *cell = if $a.is_nan() || $b.is_nan() { f64::NAN } else { $result };
                }
            },
        }
    };
}

/// The operators that group from the left, from the loosest to the tightest.
pub(super) static INFIX: [&[Operation]; 3] = [
    &[
        operation!("<", |a, b| f64::from(a < b)),
        operation!("<=", |a, b| f64::from(a <= b)),
        operation!(">", |a, b| f64::from(a > b)),
        operation!(">=", |a, b| f64::from(a >= b)),
        operation!("==", |a, b| f64::from(a == b)),
        operation!("!=", |a, b| f64::from(a != b)),
    ],
    &[operation!("+", |a, b| a + b), operation!("-", |a, b| a - b)],
    &[operation!("*", |a, b| a * b), operation!("/", |a, b| a / b)],
];

pub(super) static NEGATE: Operation = operation!("-", |a| -a);
pub(super) static POWER: Operation = operation!("^", |a, b| a.powf(b));

pub(super) static FUNCTIONS: [Operation; 9] = [
    operation!("abs", |a| a.abs()),
    operation!("sqrt", |a| a.sqrt()),
    operation!("exp", |a| a.exp()),
    operation!("ln", |a| a.ln()),
    operation!("log10", |a| a.log10()),
    operation!("floor", |a| a.floor()),
    // Not `f64::min`, which may give either of two zeros.
    operation!("min", |a, b| if b < a { b } else { a }),
    operation!("max", |a, b| if b > a { b } else { a }),
    Operation { name: "if", arity: 3, apply: choose },
];

/// Only the operand that is chosen has to be present.
fn choose(conditions: &mut [f64], choices: &[f64]) {
    let (if_true, if_false) = choices.split_at(conditions.len());
    for ((cell, &if_true), &if_false) in conditions.iter_mut().zip(if_true).zip(if_false) {
        if !cell.is_nan() {
            *cell = if *cell == 0.0 { if_false } else { if_true };
        }
    }
}
