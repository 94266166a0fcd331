//! First come, first served.

use tilelab_engine::registry::Strategy;

use super::QueuePolicy;

pub(super) const STRATEGY: Strategy<QueuePolicy> =
    Strategy::new("fcfs", "in order of arrival", QueuePolicy(|_, _| 0));
