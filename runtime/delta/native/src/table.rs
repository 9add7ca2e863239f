//! One table's log.

use std::sync::Arc;

use bytes::Bytes;
use delta_kernel::{Engine, Snapshot};
use deltalake_core::kernel::transaction::TransactionError;
use deltalake_core::logstore::{CommitOrBytes, LogStoreRef, StorageConfig, logstore_for};
use napi_derive::napi;
use url::Url;
use uuid::Uuid;

use crate::error::{Fallible, blocking, guarded};
use crate::snapshot;

#[napi]
pub struct Table {
    url: String,
}

fn log_store(url: &str) -> Fallible<LogStoreRef> {
    Ok(logstore_for(&Url::parse(url)?, StorageConfig::default())?)
}

#[napi]
impl Table {
    /// `url` ends in a slash. Nothing is read, and the table need not exist.
    #[napi(constructor)]
    pub fn new(url: String) -> Self {
        Self { url }
    }

    /// The text of up to `limit` commits from version `from` on, stopping at the first that is absent.
    #[napi]
    pub async fn read_log(&self, from: i64, limit: u32) -> napi::Result<Vec<String>> {
        guarded(async {
            let store = log_store(&self.url)?;
            let mut commits = Vec::new();
            for version in (u64::try_from(from)?..).take(limit as usize) {
                match store.read_commit_entry(version).await? {
                    Some(bytes) => commits.push(String::from_utf8(bytes.into())?),
                    None => break,
                }
            }
            Ok(commits)
        })
        .await
    }

    /// Writes `actions` as exactly this version. False means that another writer took it first.
    #[napi]
    pub async fn commit(&self, version: i64, actions: String) -> napi::Result<bool> {
        guarded(async {
            let entry = CommitOrBytes::LogBytes(Bytes::from(actions));
            let store = log_store(&self.url)?;
            match store.write_commit_entry(u64::try_from(version)?, entry, Uuid::nil()).await {
                Ok(()) => Ok(true),
                Err(TransactionError::VersionAlreadyExists(_)) => Ok(false),
                Err(error) => Err(error.into()),
            }
        })
        .await
    }

    /// JSON `{ version, protocol, metaData }` of a version, by default the latest.
    #[napi]
    pub async fn open(&self, version: Option<i64>) -> napi::Result<String> {
        self.at(version, |snapshot, _| snapshot::describe(&snapshot)).await
    }

    /// A JSON array of the files that make up a version.
    #[napi]
    pub async fn files(&self, version: i64) -> napi::Result<String> {
        self.at(Some(version), snapshot::files).await
    }

    /// Writes a version's logical rows to one Parquet file, and gives their number.
    #[napi]
    pub async fn scan(&self, version: i64, destination: String) -> napi::Result<i64> {
        self.at(Some(version), move |snapshot, engine| snapshot::scan(snapshot, engine, &destination)).await
    }

    #[napi]
    pub async fn checkpoint(&self, version: i64) -> napi::Result<()> {
        self.at(Some(version), |snapshot, engine| {
            snapshot.checkpoint(engine.as_ref(), None)?;
            Ok(())
        })
        .await
    }

    async fn at<T: Send + 'static>(
        &self,
        version: Option<i64>,
        work: impl FnOnce(Arc<Snapshot>, Arc<dyn Engine>) -> Fallible<T> + Send + 'static,
    ) -> napi::Result<T> {
        let url = self.url.clone();
        blocking(move || {
            let engine = log_store(&url)?.engine(None);
            let mut builder = Snapshot::builder_for(&url);
            if let Some(version) = version {
                builder = builder.at_version(u64::try_from(version)?);
            }
            work(builder.build(engine.as_ref())?, engine)
        })
        .await
    }
}
