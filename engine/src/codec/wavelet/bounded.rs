//! Lossy wavelet coding with a bound on every cell's error.
//!
//! Rounding the coefficients bounds only the mean error. So the encoder decodes its own output,
//! checks each cell, and stores a correction for those out of bounds, or failing that their bits.

use std::sync::Arc;

use super::{field::Field, integers, orthogonal::Orthogonal, pyramid};
use crate::{
    Error, Result,
    codec::{Codec, CodecChoice, Loss, TileShape, input::Input},
    registry::Parameter,
};

pub(super) const ERROR: Parameter =
    Parameter::new("error", "1", "the most that a raw value may change; checked for every cell");

/// The coefficients' quantum, in tolerances. At this size about 2% of noisy cells need correcting.
const QUANTUM: f64 = 1.5;
/// A value of more tolerances than this would drown its neighbours in rounding error.
const LARGEST_TRANSFORMED: f64 = (1u64 << 40) as f64;
/// The code of a cell that is stored as it is. An even code is twice a number of correction steps.
const VERBATIM: i64 = 1;

#[derive(Debug)]
struct Bounded {
    name: &'static str,
    filters: Orthogonal,
    error: f64,
}

pub(super) fn build(
    name: &'static str,
    low_pass: &[f64],
    choice: &CodecChoice,
) -> Result<Arc<dyn Codec>> {
    let error = choice.options.get(ERROR.name).copied().unwrap_or(1.0);
    if !(error > 0.0 && error.is_finite()) {
        return Err(Error::invalid(format!("{name} cannot keep to an error of {error}"))
            .with_help("give a finite error above 0, or use `wavelet haar`, which is exact"));
    }
    Ok(Arc::new(Bounded { name, filters: Orthogonal::new(low_pass), error }))
}

impl Bounded {
    fn encode_field(
        &self,
        field: Field,
        extents: &[u64],
        words: &[i64],
        stored: &mut Vec<u8>,
    ) -> Result<()> {
        // An estimate of an integer may be half a unit further off, since it is rounded.
        let tolerance =
            if field.cell_type.is_float() { self.error } else { self.error.floor() + 0.5 };
        let (quantum, step) = (QUANTUM * tolerance, 2.0 * tolerance);
        let mut values = bridged(field, words, LARGEST_TRANSFORMED * tolerance);
        pyramid::forward(&self.filters, extents, &mut values);
        let coefficients: Vec<i64> =
            values.into_iter().map(|value| (value / quantum).round() as i64).collect();
        stored.extend([quantum, step].iter().flat_map(|number| number.to_le_bytes()));
        integers::put(&coefficients, stored)?;

        let estimates = self.estimates(extents, coefficients, quantum);
        let cells = words.iter().zip(estimates);
        let codes: Vec<i64> =
            cells.map(|(&word, near)| self.code(field, word, near, step)).collect();
        integers::put(&codes, stored)?;

        let verbatim = words.iter().zip(codes).filter(|&(_, code)| code == VERBATIM);
        let changes = verbatim
            .scan(0, |last, (&word, _)| Some(word.wrapping_sub(std::mem::replace(last, word))));
        integers::put(&changes.collect::<Vec<_>>(), stored)
    }

    /// The cheapest code that the decoder turns into an acceptable value.
    fn code(&self, field: Field, word: i64, estimate: f64, step: f64) -> i64 {
        let is_acceptable = |code: i64| {
            let decoded = corrected(field, estimate, code, step);
            field.is_within(word, decoded, self.error)
                && field.fill.is_none_or(|fill| field.value(fill) != field.value(decoded))
        };
        if Some(word) == field.fill {
            return VERBATIM;
        }
        if is_acceptable(0) {
            return 0;
        }
        let steps = ((field.value(word) - estimate) / step).round();
        let code = 2 * i64::from(steps as i8);
        if is_acceptable(code) { code } else { VERBATIM }
    }

    fn estimates(&self, extents: &[u64], coefficients: Vec<i64>, quantum: f64) -> Vec<f64> {
        let mut values: Vec<f64> = coefficients.into_iter().map(|n| n as f64 * quantum).collect();
        pyramid::inverse(&self.filters, extents, &mut values);
        values
    }

    fn decode_field(
        &self,
        field: Field,
        extents: &[u64],
        input: &mut Input<'_>,
    ) -> Result<Vec<i64>> {
        let count = extents.iter().product::<u64>() as usize;
        let (quantum, step) = (input.float()?, input.float()?);
        let estimates = self.estimates(extents, integers::take(input, count)?, quantum);
        let codes = integers::take(input, count)?;
        let verbatim = codes.iter().filter(|&&code| code == VERBATIM).count();
        let (mut changes, mut last) = (integers::take(input, verbatim)?.into_iter(), 0i64);
        let words = codes.into_iter().zip(estimates).map(|(code, estimate)| match code {
            VERBATIM => {
                last = last.wrapping_add(changes.next().unwrap_or(0));
                last
            }
            _ => corrected(field, estimate, code, step),
        });
        Ok(words.collect())
    }
}

#[inline]
fn corrected(field: Field, estimate: f64, code: i64, step: f64) -> i64 {
    field.nearest_word(estimate + (code / 2) as f64 * step)
}

/// The values, with each fill value, NaN or huge value replaced by the last ordinary one.
fn bridged(field: Field, words: &[i64], largest: f64) -> Vec<f64> {
    let ordinary = |&word: &i64| {
        let value = field.value(word);
        (Some(word) != field.fill && value.abs() < largest).then_some(value)
    };
    let mut last = words.iter().find_map(ordinary).unwrap_or(0.0);
    let bridge = |word| {
        last = ordinary(word).unwrap_or(last);
        last
    };
    words.iter().map(bridge).collect()
}

impl Codec for Bounded {
    fn encode(&self, tile: TileShape<'_>, cells: &[u8], stored: &mut Vec<u8>) -> Result<()> {
        stored.clear();
        Field::all(tile).try_for_each(|field| {
            self.encode_field(field, tile.extents, &field.read(cells), stored)
        })
    }

    fn decode(&self, tile: TileShape<'_>, stored: &[u8], cells: &mut [u8]) -> Result<()> {
        let mut input = Input::new(self.name, stored);
        for field in Field::all(tile) {
            field.write(&self.decode_field(field, tile.extents, &mut input)?, cells);
        }
        input.finish()
    }

    fn loss(&self) -> Loss {
        Loss::Within(self.error)
    }

    fn needs_cells(&self) -> bool {
        true
    }
}
