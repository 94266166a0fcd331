//! The rows of a query as an [`Answer`].

use postgres::{Client, Row, Statement, fallible_iterator::FallibleIterator, types::Type};
use tilelab_engine::{Error, Result};

use super::{Parameter, Server};
use crate::suite::Answer;

/// Streams the rows, so that millions of pairs take no more memory than the answer itself.
pub(super) fn receive(
    client: &mut Client,
    server: &Server,
    query: &Statement,
    parameters: &[Parameter<'_>],
) -> Result<Answer> {
    let failed = |cause| server.error(&cause);
    let mut rows = client.query_raw(query, parameters.iter().copied()).map_err(failed)?;
    let mut answer = Answer::default();
    while let Some(row) = rows.next().map_err(failed)? {
        add(&mut answer, &row, server)?;
    }
    Ok(answer)
}

fn add(answer: &mut Answer, row: &Row, server: &Server) -> Result<()> {
    let failed = |cause| server.error(&cause);
    for (place, column) in row.columns().iter().enumerate() {
        match *column.type_() {
            Type::INT4 => answer.keys.push(row.try_get::<_, i32>(place).map_err(failed)? as u32),
            Type::INT8 => {
                let number: Option<i64> = row.try_get(place).map_err(failed)?;
                answer.numbers.push(number.map_or(f64::NAN, |number| number as f64));
            }
            Type::FLOAT8 => {
                let number: Option<f64> = row.try_get(place).map_err(failed)?;
                answer.numbers.push(number.unwrap_or(f64::NAN));
            }
            Type::BYTEA => {
                let wkb: Option<&[u8]> = row.try_get(place).map_err(failed)?;
                answer.push_wkb(wkb.unwrap_or_default());
            }
            ref other => {
                return Err(Error::invalid(format!("an answer cannot hold the type {other}")));
            }
        }
    }
    answer.rows += 1;
    Ok(())
}
