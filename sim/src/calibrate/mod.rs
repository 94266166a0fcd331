//! Measuring a device, and fitting a model to the measurements.

mod fit;
mod probe;

pub use fit::{Fit, fit};
pub use probe::{MIN_SPAN_BYTES, Measurements, Probe, Timing, measure};
