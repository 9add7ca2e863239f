//! A thin binding to delta-rs. It moves bytes and holds no policy: that is in `runtime/delta`.

pub mod arrow_files;
pub mod bucket;
mod error;
mod local_commit;
mod snapshot;
pub mod table;
mod transfer;
