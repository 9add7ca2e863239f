//! Failures cross into JavaScript as `CODE: message`, so that a caller can tell a lost race from a fault.

use std::any::Any;
use std::error::Error;
use std::panic::AssertUnwindSafe;

use futures::FutureExt;

pub type Fallible<T> = Result<T, Box<dyn Error + Send + Sync>>;

pub fn failed(error: Box<dyn Error + Send + Sync>) -> napi::Error {
    let mut message = error.to_string();
    let mut cause = error.source();
    while let Some(next) = cause {
        let text = next.to_string();
        if !message.contains(&text) {
            message = format!("{message}: {text}");
        }
        cause = next.source();
    }
    napi::Error::from_reason(format!("DELTA_FAILED: {message}"))
}

fn panicked(payload: Box<dyn Any + Send>) -> napi::Error {
    let message = payload
        .downcast_ref::<String>()
        .map(String::as_str)
        .or_else(|| payload.downcast_ref::<&str>().copied())
        .unwrap_or("no message");
    napi::Error::from_reason(format!("DELTA_PANIC: {message}"))
}

pub async fn guarded<T>(work: impl Future<Output = Fallible<T>>) -> napi::Result<T> {
    AssertUnwindSafe(work).catch_unwind().await.map_err(panicked)?.map_err(failed)
}

/// The kernel blocks on its own I/O, so it has to stay off the async threads.
pub async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Fallible<T> + Send + 'static) -> napi::Result<T> {
    match tokio::task::spawn_blocking(work).await {
        Ok(result) => result.map_err(failed),
        Err(error) if error.is_panic() => Err(panicked(error.into_panic())),
        Err(error) => Err(failed(error.into())),
    }
}
