//! The store under crashes, faults, damage and other threads, and the stores of earlier releases.

#[path = "../shared/allocator.rs"]
mod allocator;
mod counts;
mod crash;
mod damage;
mod devices;
mod large_tiles;
mod manifests;
mod recorder;
mod releases;
mod support;
mod writers;
