//! Operators that work on an array a chunk at a time, on all cores and in bounded memory.
//!
//! The built-in ones pass over empty cells (NaN or the fill value), and their answers do not depend,
//! in any bit, on the tiling, the overlap or the number of threads. Each is itself an
//! [`ArraySource`](crate::ArraySource), computed as it is read, so they compose and can be stored.
//! To add one, implement [`ArrayOperator`] or [`ChunkOperator`].
//!
//! ```
//! use tilelab_engine::operator::{Aggregate, Bands, Input, Statistic};
//! use tilelab_engine::{ArraySource, MemoryArray};
//!
//! let array = MemoryArray::from_cells("[0:1,0:1]".parse()?, &[1u8, 2, 3, 4])?;
//! let input = Input::new(&array);
//! let squares = input.apply(Bands::new(input.schema(), &[("square", "value ^ 2")])?);
//! let mean = Aggregate::new(&Input::new(&squares), &[(0, Statistic::Mean)], &[0, 1])?;
//! let mut cell = [0; 8];
//! mean.read(0, &mean.schema().domain, &mut cell)?;
//! assert_eq!(f64::from_le_bytes(cell), 7.5);
//! # Ok::<(), tilelab_engine::Error>(())
//! ```

mod aggregate;
mod bands;
mod chunk;
mod computed;
mod input;
mod neighbourhood;
mod statistic;

pub use aggregate::Aggregate;
pub use bands::Bands;
pub use chunk::{Chunk, Column};
pub use computed::{ArrayOperator, Computed};
pub use input::{ChunkOperator, Input};
pub use neighbourhood::{Collapse, Regrid, Window};
pub use statistic::Statistic;
