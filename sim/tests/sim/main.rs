//! The simulator, through its public interface.

mod real_drives;
