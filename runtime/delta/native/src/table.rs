//! One table's log.

use std::sync::Arc;

use delta_kernel::actions::deletion_vector::DeletionVectorDescriptor;
use delta_kernel::{Engine, Snapshot};
use deltalake_core::logstore::{LogStoreRef, ObjectStoreRef, StorageConfig, default_logstore, logstore_for};
use futures::future::try_join_all;
use napi::bindgen_prelude::Float64Array;
use napi_derive::napi;
use url::Url;

use crate::error::{Fallible, blocking, guarded};
use crate::snapshot;

const MOST_COMMITS_AT_ONCE: usize = 16;

#[napi(object)]
pub struct DeletionVector {
    pub storage_type: String,
    pub path_or_inline_dv: String,
    pub offset: Option<i32>,
    pub size_in_bytes: i32,
    pub cardinality: i64,
}

#[napi]
#[derive(Clone)]
pub struct Table {
    url: String,
    /// None for a table on this machine.
    store: Option<ObjectStoreRef>,
}

impl Table {
    pub(crate) fn in_store(url: String, store: ObjectStoreRef) -> Self {
        Self { url, store: Some(store) }
    }

    fn log_store(&self) -> Fallible<LogStoreRef> {
        let (url, config) = (Url::parse(&self.url)?, StorageConfig::default());
        let Some(store) = self.store.clone() else { return Ok(logstore_for(&url, config)?) };
        Ok(default_logstore(Arc::new(config.decorate_store(store.clone(), &url)?), store, &url, &config))
    }
}

#[napi]
impl Table {
    /// `url` ends in a slash. Nothing is read, and the table need not exist.
    #[napi(constructor)]
    pub fn new(url: String) -> Self {
        Self { url, store: None }
    }

    /// The text of up to `limit` commits from version `from` on, stopping at the first that is absent.
    #[napi]
    pub async fn read_log(&self, from: i64, limit: u32) -> napi::Result<Vec<String>> {
        guarded(async {
            let store = self.log_store()?;
            let mut commits = Vec::new();
            while commits.len() < limit as usize {
                // Most reads find few commits, and a store charges for each request, so the batches start small.
                let count = (commits.len() / 2).clamp(1, MOST_COMMITS_AT_ONCE).min(limit as usize - commits.len());
                let versions = (u64::try_from(from)? + commits.len() as u64..).take(count);
                for commit in try_join_all(versions.map(|version| store.read_commit_entry(version))).await? {
                    let Some(bytes) = commit else { return Ok(commits) };
                    commits.push(String::from_utf8(bytes.into())?);
                }
            }
            Ok(commits)
        })
        .await
    }

    /// Writes `actions` as exactly this version of a table on this machine. False means that the version exists.
    #[napi]
    pub async fn commit(&self, version: i64, actions: String) -> napi::Result<bool> {
        let url = self.url.clone();
        blocking(move || {
            let folder = Url::parse(&url)?.to_file_path().map_err(|()| format!("{url} is not on this machine"))?;
            Ok(crate::local_commit::write(&folder, u64::try_from(version)?, &actions)?)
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

    /// The positions, in ascending order, of the rows that a deletion vector takes out of its file.
    #[napi]
    pub async fn deleted_rows(&self, vector: DeletionVector) -> napi::Result<Float64Array> {
        let table = self.clone();
        let rows = blocking(move || {
            let DeletionVector { storage_type, path_or_inline_dv, offset, size_in_bytes, cardinality } = vector;
            let descriptor = DeletionVectorDescriptor {
                storage_type: storage_type.parse()?,
                path_or_inline_dv,
                offset,
                size_in_bytes,
                cardinality,
            };
            let storage = table.log_store()?.engine(None).storage_handler();
            Ok(descriptor.read(storage, &Url::parse(&table.url)?)?.iter().map(|row| row as f64).collect::<Vec<_>>())
        });
        Ok(rows.await?.into())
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
        let table = self.clone();
        blocking(move || {
            let engine = table.log_store()?.engine(None);
            let mut builder = Snapshot::builder_for(&table.url);
            if let Some(version) = version {
                builder = builder.at_version(u64::try_from(version)?);
            }
            work(builder.build(engine.as_ref())?, engine)
        })
        .await
    }
}
