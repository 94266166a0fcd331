//! Simulated disks, farms and clusters for tilelab.
