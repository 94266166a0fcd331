//! Windows, points and searches for the nearest, one after another, on an index in memory.

use std::time::{Duration, Instant};

use tilelab_engine::{Result, geometry::Geometries, predicate::Predicate};
use tilelab_indexes::spatial::{Entry, Neighbour};

use super::{choice::Choice, distance::distance_squared, oracle::Digest, workload::Queries};
use crate::{
    console,
    results::{Latencies, Measurement},
};

/// What one query found, in buffers that the next reuses.
#[derive(Default)]
pub struct Answer {
    pub rows: Vec<u32>,
    pub neighbours: Vec<Neighbour>,
    pub candidates: u64,
    pub nodes_visited: u64,
    pub latency: Duration,
}

/// Asks every query in turn, checks each answer between queries, and adds up their work.
pub fn run(
    queries: &Queries,
    expected: &[Digest],
    mut ask: impl FnMut(usize, &mut Answer) -> Result<()>,
) -> Result<Measurement> {
    let (mut point, mut answer) = (Measurement::default(), Answer::default());
    let (mut pairs, mut candidates, mut nodes_visited, mut distances) = (0, 0, 0, 0.0);
    let mut latencies = Vec::with_capacity(expected.len());
    for (number, &expected) in expected.iter().enumerate() {
        console::check_interrupt()?;
        answer.rows.clear();
        answer.neighbours.clear();
        answer.candidates = 0;
        ask(number, &mut answer)?;
        let found = match queries.k {
            Some(_) => Digest::of_list(answer.neighbours.iter().map(|neighbour| neighbour.row)),
            None => Digest::of_set(answer.rows.iter().copied()),
        };
        if let Some(difference) = found.difference(expected, "rows") {
            point.failure.get_or_insert(format!("query {number}: {difference}"));
        }
        pairs += found.count;
        candidates += answer.candidates;
        nodes_visited += answer.nodes_visited;
        distances += answer.neighbours.last().map_or(f64::NAN, |last| last.distance_squared.sqrt());
        latencies.push(answer.latency);
    }
    point.seconds = latencies.iter().sum::<Duration>().as_secs_f64();
    point.set_latencies(Latencies::of(latencies));
    point.set("queries", expected.len());
    point.set("pairs", pairs);
    point.set("candidates", candidates);
    point.set("nodes_visited", nodes_visited);
    point.set("kth_distance", distances / expected.len() as f64);
    Ok(point)
}

/// Builds the index, runs the queries to warm up, and then runs them on the clock.
pub fn measure(
    choice: &Choice,
    column: &Geometries,
    queries: &Queries,
    expected: &[Digest],
) -> Result<Measurement> {
    let entries: Vec<Entry> = column.boxes().collect();
    let start = Instant::now();
    let index = (choice.index.make)(&entries, &choice.index_options)?;
    let build_time = start.elapsed();
    let refiner = (choice.join.refiner.make)(column, Predicate::Intersects, &queries.shapes);

    let ask = |number: usize, answer: &mut Answer, filter_time: &mut Duration| -> Result<()> {
        let (window, shape) = (&queries.boxes[number], queries.shapes.get(number));
        let start = Instant::now();
        if let Some(k) = queries.k {
            let mut distance = |row: u32| {
                answer.candidates += 1;
                if choice.is_exact {
                    distance_squared(column.get(row as usize), shape)
                } else {
                    0.0
                }
            };
            let visited = index.nearest(window.min, k, &mut distance, &mut answer.neighbours);
            (answer.latency, answer.nodes_visited) = (start.elapsed(), visited as u64);
            return Ok(());
        }
        let visited = match window.min == window.max {
            true => index.point(window.min, &mut answer.rows),
            false => index.window(window, &mut answer.rows),
        };
        answer.latency = start.elapsed();
        *filter_time += answer.latency;
        (answer.candidates, answer.nodes_visited) = (answer.rows.len() as u64, visited as u64);
        if choice.is_exact {
            answer.rows.retain(|&row| {
                window.covers(&column.bounds(row as usize)) || refiner.holds(row, number as u32)
            });
            answer.latency = start.elapsed();
        }
        Ok(())
    };
    let (mut warm_up_time, mut filter_time) = (Duration::ZERO, Duration::ZERO);
    let warm_up = run(queries, expected, |number, answer| ask(number, answer, &mut warm_up_time))?;
    let mut point = run(queries, expected, |number, answer| ask(number, answer, &mut filter_time))?;

    point.failure = point.failure.or(warm_up.failure);
    point.backend_used = "memory".into();
    point.set("build_seconds", build_time.as_secs_f64());
    point.set("memory_bytes", index.memory_bytes());
    if queries.k.is_none() {
        point.set("preparation_seconds", refiner.preparation_time().as_secs_f64());
        point.set("filter_seconds", filter_time.as_secs_f64());
        point.set("refine_seconds", point.seconds - filter_time.as_secs_f64());
    }
    Ok(point)
}
