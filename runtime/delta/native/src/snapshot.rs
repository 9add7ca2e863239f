//! What the kernel knows of one version.

use std::fs::File;
use std::sync::Arc;

use arrow::datatypes::Schema;
use arrow::record_batch::RecordBatch;
use delta_kernel::engine::arrow_conversion::TryIntoArrow;
use delta_kernel::engine::arrow_data::ArrowEngineData;
use delta_kernel::scan::state::ScanFile;
use delta_kernel::{Engine, Snapshot};
use serde_json::{Value, json};

use crate::arrow_files::parquet_writer;
use crate::error::Fallible;

pub fn describe(snapshot: &Snapshot) -> Fallible<String> {
    let table = snapshot.table_configuration();
    let head = json!({ "version": snapshot.version(), "protocol": table.protocol(), "metaData": table.metadata() });
    Ok(head.to_string())
}

pub fn files(snapshot: Arc<Snapshot>, engine: Arc<dyn Engine>) -> Fallible<String> {
    let scan = snapshot.scan_builder().build()?;
    let mut files = Vec::new();
    for batch in scan.scan_metadata(engine.as_ref())? {
        for file in batch?.visit_scan_files(Vec::new(), Vec::<ScanFile>::push)? {
            let deleted =
                file.dv_info.get_row_indexes(engine.as_ref(), scan.table_root())?.map_or(0, |rows| rows.len());
            files.push(json!({
                "path": file.path,
                "size": file.size,
                "partitionValues": file.partition_values,
                "rows": file.stats.map(|stats| stats.num_records.saturating_sub(deleted as u64)),
            }));
        }
    }
    Ok(Value::Array(files).to_string())
}

pub fn scan(snapshot: Arc<Snapshot>, engine: Arc<dyn Engine>, destination: &str) -> Fallible<i64> {
    let scan = snapshot.scan_builder().build()?;
    let mut batches = scan
        .execute(engine)?
        .map(|data| -> Fallible<RecordBatch> { Ok(ArrowEngineData::try_from_engine_data(data?)?.into()) })
        .peekable();
    // The batches' own schema may name the parts of lists and maps differently from the table's.
    let schema = match batches.peek() {
        Some(Ok(batch)) => batch.schema(),
        _ => Arc::<Schema>::new(scan.logical_schema().as_ref().try_into_arrow()?),
    };
    let mut writer = parquet_writer(File::create(destination)?, schema)?;
    for batch in batches {
        writer.write(&batch?)?;
    }
    Ok(writer.close()?.file_metadata().num_rows())
}
