//! One bucket of S3 or Google Cloud Storage, or one container of Azure. Keys are as stored, with nothing escaped.

use std::collections::HashMap;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use deltalake_core::logstore::object_store::aws::AmazonS3Builder;
use deltalake_core::logstore::object_store::azure::MicrosoftAzureBuilder;
use deltalake_core::logstore::object_store::gcp::GoogleCloudStorageBuilder;
use deltalake_core::logstore::object_store::path::Path;
use deltalake_core::logstore::object_store::{
    Attribute, Attributes, Error, GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt, PutMode, PutOptions, RetryConfig,
};
use futures::{StreamExt, TryStreamExt, stream};
use napi::bindgen_prelude::Buffer;
use napi_derive::napi;

use crate::error::{Fallible, failed, guarded};
use crate::table::Table;
use crate::transfer;

const WRITER: Attribute = Attribute::Metadata(std::borrow::Cow::Borrowed("writer"));

#[napi(object)]
pub struct Settings {
    /// `s3`, `azure` or `gcs`.
    pub cloud: String,
    pub url: String,
    /// Under object_store's names. Those that it does not know are left out.
    pub options: HashMap<String, String>,
    pub retries: u32,
    pub retry_for_ms: u32,
}

#[napi(object)]
pub struct Entry {
    pub key: String,
    pub size: f64,
    pub modified: f64,
    pub etag: Option<String>,
    /// What `create` was given. Listings do not have it.
    pub writer: Option<String>,
}

impl From<ObjectMeta> for Entry {
    fn from(meta: ObjectMeta) -> Self {
        let modified = meta.last_modified.timestamp_millis() as f64;
        Self { key: meta.location.into(), size: meta.size as f64, modified, etag: meta.e_tag, writer: None }
    }
}

#[napi(object)]
pub struct Listing {
    pub files: Vec<Entry>,
    pub folders: Vec<String>,
}

fn configured<Builder, Key: FromStr>(
    builder: Builder,
    options: HashMap<String, String>,
    set: fn(Builder, Key, String) -> Builder,
) -> Builder {
    let known = options.into_iter().filter_map(|(name, value)| Some((name.parse().ok()?, value)));
    known.fold(builder, |builder, (key, value)| set(builder, key, value))
}

fn connect(Settings { cloud, url, options, retries, retry_for_ms }: Settings) -> Fallible<Arc<dyn ObjectStore>> {
    let retry_timeout = Duration::from_millis(retry_for_ms.into());
    let retry = RetryConfig { max_retries: retries as usize, retry_timeout, ..Default::default() };
    Ok(match cloud.as_str() {
        "s3" => {
            let builder = AmazonS3Builder::new().with_url(url).with_retry(retry);
            Arc::new(configured(builder, options, AmazonS3Builder::with_config).build()?)
        }
        "azure" => {
            let builder = MicrosoftAzureBuilder::new().with_url(url).with_retry(retry);
            Arc::new(configured(builder, options, MicrosoftAzureBuilder::with_config).build()?)
        }
        "gcs" => {
            let builder = GoogleCloudStorageBuilder::new().with_url(url).with_retry(retry);
            Arc::new(configured(builder, options, GoogleCloudStorageBuilder::with_config).build()?)
        }
        other => return Err(format!("{other} is no cloud").into()),
    })
}

fn present<T>(result: Result<T, Error>) -> Fallible<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(Error::NotFound { .. }) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

#[napi]
pub struct Bucket {
    store: Arc<dyn ObjectStore>,
}

#[napi]
impl Bucket {
    /// Sends no request.
    #[napi(constructor, catch_unwind)]
    pub fn new(settings: Settings) -> napi::Result<Self> {
        Ok(Self { store: connect(settings).map_err(failed)? })
    }

    /// A table in this bucket, which shares its connections and credentials.
    #[napi]
    pub fn table(&self, url: String) -> Table {
        Table::in_store(url, self.store.clone())
    }

    #[napi]
    pub async fn head(&self, key: String) -> napi::Result<Option<Entry>> {
        guarded(async {
            let options = GetOptions { head: true, ..Default::default() };
            Ok(present(self.store.get_opts(&Path::parse(key)?, options).await)?.map(|found| Entry {
                writer: found.attributes.get(&WRITER).map(|value| value.to_string()),
                ..found.meta.into()
            }))
        })
        .await
    }

    #[napi]
    pub async fn read(&self, key: String) -> napi::Result<Option<Buffer>> {
        guarded(async {
            let Some(found) = present(self.store.get(&Path::parse(key)?).await)? else { return Ok(None) };
            Ok(Some(Vec::from(found.bytes().await?).into()))
        })
        .await
    }

    /// What is directly in a folder; or, if `deep`, every file under it and no folders.
    #[napi]
    pub async fn list(&self, folder: String, deep: bool) -> napi::Result<Listing> {
        guarded(async {
            let folder = Path::parse(folder)?;
            if deep {
                let files = self.store.list(Some(&folder)).map_ok(Entry::from).try_collect().await?;
                return Ok(Listing { files, folders: Vec::new() });
            }
            let found = self.store.list_with_delimiter(Some(&folder)).await?;
            Ok(Listing {
                files: found.objects.into_iter().map(Entry::from).collect(),
                folders: found.common_prefixes.into_iter().map(String::from).collect(),
            })
        })
        .await
    }

    #[napi]
    pub async fn write(&self, key: String, content: Buffer) -> napi::Result<()> {
        let content = content.to_vec();
        guarded(async { Ok(self.store.put(&Path::parse(key)?, content.into()).await.map(drop)?) }).await
    }

    /// A conditional write, marked with `writer`. False means that the store answered that the key is taken.
    #[napi]
    pub async fn create(&self, key: String, content: String, writer: String) -> napi::Result<bool> {
        guarded(async {
            let attributes = Attributes::from_iter([(WRITER, writer)]);
            let options = PutOptions { mode: PutMode::Create, attributes, ..Default::default() };
            match self.store.put_opts(&Path::parse(key)?, content.into(), options).await {
                Ok(_) => Ok(true),
                Err(Error::AlreadyExists { .. } | Error::Precondition { .. }) => Ok(false),
                Err(error) => Err(error.into()),
            }
        })
        .await
    }

    #[napi]
    pub async fn upload(&self, source: String, key: String) -> napi::Result<()> {
        guarded(async { transfer::upload(self.store.as_ref(), &source, &Path::parse(key)?).await }).await
    }

    /// False if there is no such key. With `etag`, it fails unless the object is that version.
    #[napi]
    pub async fn download(&self, key: String, destination: String, etag: Option<String>) -> napi::Result<bool> {
        guarded(async {
            let options = GetOptions { if_match: etag, ..Default::default() };
            let key = Path::parse(key)?;
            let Some(found) = present(self.store.get_opts(&key, options).await)? else { return Ok(false) };
            transfer::download(self.store.as_ref(), found, &destination).await?;
            Ok(true)
        })
        .await
    }

    /// A key that is absent is no error.
    #[napi]
    pub async fn remove(&self, keys: Vec<String>) -> napi::Result<()> {
        guarded(async {
            let paths = keys.into_iter().map(Path::parse).collect::<Result<Vec<_>, _>>()?;
            let mut results = self.store.delete_stream(stream::iter(paths).map(Ok).boxed());
            while let Some(result) = results.next().await {
                present(result)?;
            }
            Ok(())
        })
        .await
    }
}
