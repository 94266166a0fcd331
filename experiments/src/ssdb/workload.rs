//! The three phases and nine queries.

use super::{
    database::{GROUPS, OBSERVATIONS, RAW},
    parameters::{Parameters, Start},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Workload {
    Load,
    Cook,
    Group,
    Query(Query),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Query {
    RawMean,
    Recook,
    Regrid,
    ObservationMean,
    Polygons,
    Density,
    Centroids,
    CentreTrajectories,
    PolygonTrajectories,
}

pub const WORKLOADS: [(&str, Workload); 12] = [
    ("load", Workload::Load),
    ("cook", Workload::Cook),
    ("group", Workload::Group),
    ("q1", Workload::Query(Query::RawMean)),
    ("q2", Workload::Query(Query::Recook)),
    ("q3", Workload::Query(Query::Regrid)),
    ("q4", Workload::Query(Query::ObservationMean)),
    ("q5", Workload::Query(Query::Polygons)),
    ("q6", Workload::Query(Query::Density)),
    ("q7", Workload::Query(Query::Centroids)),
    ("q8", Workload::Query(Query::CentreTrajectories)),
    ("q9", Workload::Query(Query::PolygonTrajectories)),
];

impl Workload {
    /// How many of the arrays must have been made before it can run.
    pub fn arrays_needed(self) -> usize {
        use Query::*;
        match self {
            Self::Load => 0,
            Self::Cook | Self::Query(RawMean | Recook | Regrid) => RAW + 1,
            Self::Group | Self::Query(ObservationMean | Polygons | Density) => OBSERVATIONS + 1,
            Self::Query(Centroids | CentreTrajectories | PolygonTrajectories) => GROUPS + 1,
        }
    }
}

impl Query {
    pub fn starts(self, parameters: &Parameters) -> &[Start] {
        match self {
            Self::RawMean | Self::Recook | Self::Regrid => &parameters.local,
            Self::CentreTrajectories | Self::PolygonTrajectories => &parameters.narrow,
            _ => &parameters.world,
        }
    }
}
