//! A storage-engine research testbed: compare layouts on real or simulated disks.
