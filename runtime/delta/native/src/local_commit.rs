//! A commit on this machine. object_store links a file that it has not synced, so a power cut could leave it empty.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use uuid::Uuid;

/// False if the link reports that the version exists. The caller syncs the folder.
pub fn write(table: &Path, version: u64, actions: &str) -> io::Result<bool> {
    let log = table.join("_delta_log");
    fs::create_dir_all(&log)?;
    let partial = log.join(format!(".{}.partial", Uuid::new_v4()));
    let linked =
        write_synced(&partial, actions).and_then(|()| fs::hard_link(&partial, log.join(format!("{version:020}.json"))));
    // Vacuum removes one that is left.
    fs::remove_file(&partial).ok();
    match linked {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
        other => other.map(|()| true),
    }
}

fn write_synced(path: &Path, text: &str) -> io::Result<()> {
    let mut file = File::create_new(path)?;
    file.write_all(text.as_bytes())?;
    match file.sync_all() {
        // Some file systems have no sync.
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        other => other,
    }
}
