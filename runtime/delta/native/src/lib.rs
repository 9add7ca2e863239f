//! A thin binding to delta-rs. It moves bytes and holds no policy: that is in `runtime/delta`.

pub mod arrow_files;
mod error;
mod snapshot;
pub mod table;
