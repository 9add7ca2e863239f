//! Arrow to Parquet and back: DuckDB's Node client has no Arrow interchange of its own.

use std::fs::File;
use std::io::Cursor;

use arrow::datatypes::SchemaRef;
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use arrow::record_batch::RecordBatchReader;
use napi::bindgen_prelude::Buffer;
use napi_derive::napi;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::properties::WriterProperties;

use crate::error::{Fallible, blocking};

/// The writer holds one row group in memory, so its size bounds ours.
const ROWS_PER_GROUP: usize = 131_072;

fn parquet_writer(file: File, schema: SchemaRef) -> Fallible<ArrowWriter<File>> {
    let properties =
        WriterProperties::builder().set_max_row_group_row_count(Some(ROWS_PER_GROUP)).set_coerce_types(true).build();
    Ok(ArrowWriter::try_new(file, schema, Some(properties))?)
}

#[napi]
pub async fn arrow_to_parquet(stream: Buffer, destination: String) -> napi::Result<()> {
    let stream = stream.to_vec();
    blocking(move || {
        let batches = StreamReader::try_new(Cursor::new(stream), None)?;
        let mut writer = parquet_writer(File::create(destination)?, batches.schema())?;
        for batch in batches {
            writer.write(&batch?)?;
        }
        writer.close()?;
        Ok(())
    })
    .await
}

#[napi]
pub async fn parquet_to_arrow(source: String) -> napi::Result<Buffer> {
    let stream = blocking(move || {
        let batches =
            ParquetRecordBatchReaderBuilder::try_new(File::open(source)?)?.with_batch_size(ROWS_PER_GROUP).build()?;
        let mut writer = StreamWriter::try_new(Vec::new(), &batches.schema())?;
        for batch in batches {
            writer.write(&batch?)?;
        }
        Ok(writer.into_inner()?)
    })
    .await?;
    Ok(stream.into())
}
