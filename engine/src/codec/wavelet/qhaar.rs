//! The orthonormal Haar wavelet with rounded coefficients.

use std::f64::consts::FRAC_1_SQRT_2;

use super::bounded;
use crate::{codec::MakeCodec, registry::Strategy};

const NAME: &str = "wavelet qhaar";

pub(in crate::codec) const STRATEGY: Strategy<MakeCodec> = Strategy::new(
    NAME,
    "lossy within a stated error; for data with sharp edges",
    MakeCodec::compression(|choice| bounded::build(NAME, &[FRAC_1_SQRT_2; 2], choice)),
)
.with_parameters(&[bounded::ERROR]);
