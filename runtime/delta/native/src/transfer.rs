//! Files to and from a store, in bounded memory, however large they are.

use deltalake_core::logstore::object_store::path::Path;
use deltalake_core::logstore::object_store::{
    GetOptions, GetRange, GetResult, MultipartUpload, ObjectStore, ObjectStoreExt,
};
use futures::stream::FuturesUnordered;
use futures::{StreamExt, TryStreamExt};
use tokio::fs::File;
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufWriter};

use crate::error::Fallible;

const PART_BYTES: u64 = 8 << 20;
/// S3's limit.
const MOST_PARTS: u64 = 10_000;
const PARTS_AT_ONCE: usize = 3;

pub async fn upload(store: &dyn ObjectStore, source: &str, key: &Path) -> Fallible<()> {
    let size = tokio::fs::metadata(source).await?.len();
    if size <= PART_BYTES {
        store.put(key, tokio::fs::read(source).await?.into()).await?;
        return Ok(());
    }
    let mut upload = store.put_multipart(key).await?;
    let sent = send_parts(upload.as_mut(), source, size).await;
    if sent.is_err() {
        // The first failure is the one to report.
        upload.abort().await.ok();
    }
    sent
}

async fn send_parts(upload: &mut dyn MultipartUpload, source: &str, size: u64) -> Fallible<()> {
    let mut file = File::open(source).await?;
    let part_bytes = PART_BYTES.max(size.div_ceil(MOST_PARTS));
    let mut sending = FuturesUnordered::new();
    for start in (0..size).step_by(part_bytes as usize) {
        if sending.len() == PARTS_AT_ONCE {
            sending.try_next().await?;
        }
        let mut part = vec![0; part_bytes.min(size - start) as usize];
        file.read_exact(&mut part).await?;
        sending.push(upload.put_part(part.into()));
    }
    while sending.try_next().await?.is_some() {}
    upload.complete().await?;
    Ok(())
}

/// A request's time-out covers its whole body. So one that has made progress is taken up again where it stopped.
pub async fn download(store: &dyn ObjectStore, mut reply: GetResult, destination: &str) -> Fallible<()> {
    let meta = reply.meta.clone();
    let mut file = BufWriter::with_capacity(1 << 20, File::create(destination).await?);
    let mut received = 0;
    while received < meta.size {
        let before = received;
        let mut chunks = reply.into_stream();
        while let Some(chunk) = chunks.next().await {
            match chunk {
                Ok(bytes) => {
                    file.write_all(&bytes).await?;
                    received += bytes.len() as u64;
                }
                Err(error) if received == before => return Err(error.into()),
                Err(_) => break,
            }
        }
        if received >= meta.size {
            break;
        }
        if received == before {
            return Err(format!("the store sent {received} of {} bytes", meta.size).into());
        }
        let rest =
            GetOptions { range: Some(GetRange::Offset(received)), if_match: meta.e_tag.clone(), ..Default::default() };
        reply = store.get_opts(&meta.location, rest).await?;
    }
    Ok(file.flush().await?)
}
