//! What the kernel knows of one version.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, AsArray};
use arrow::datatypes::{Int32Type, Int64Type};
use arrow::record_batch::RecordBatch;
use delta_kernel::engine::arrow_data::ArrowEngineData;
use delta_kernel::scan::ScanMetadata;
use delta_kernel::scan::state::ScanFile;
use delta_kernel::{Engine, Snapshot};
use serde_json::{Value, json};

use crate::error::Fallible;

pub fn describe(snapshot: &Snapshot) -> Fallible<String> {
    let table = snapshot.table_configuration();
    let head = json!({ "version": snapshot.version(), "protocol": table.protocol(), "metaData": table.metadata() });
    Ok(head.to_string())
}

/// By path, the deletion vectors of a batch's files, as the log has them. A `ScanFile` keeps its own private.
fn deletion_vectors(batch: ScanMetadata) -> Fallible<HashMap<String, Value>> {
    let rows: RecordBatch = ArrowEngineData::try_from_engine_data(batch.scan_files.apply_selection_vector()?)?.into();
    let (paths, vectors) = (rows["path"].as_string::<i32>(), rows["deletionVector"].as_struct());
    let offsets = vectors["offset"].as_primitive::<Int32Type>();
    let described = (0..rows.num_rows()).filter(|&row| vectors.is_valid(row)).map(|row| {
        let mut vector = json!({
            "storageType": vectors["storageType"].as_string::<i32>().value(row),
            "pathOrInlineDv": vectors["pathOrInlineDv"].as_string::<i32>().value(row),
            "sizeInBytes": vectors["sizeInBytes"].as_primitive::<Int32Type>().value(row),
            "cardinality": vectors["cardinality"].as_primitive::<Int64Type>().value(row),
        });
        if offsets.is_valid(row) {
            vector["offset"] = offsets.value(row).into();
        }
        (paths.value(row).to_owned(), vector)
    });
    Ok(described.collect())
}

pub fn files(snapshot: Arc<Snapshot>, engine: Arc<dyn Engine>) -> Fallible<String> {
    let scan = snapshot.scan_builder().build()?;
    let mut files = Vec::new();
    for batch in scan.scan_metadata(engine.as_ref())? {
        let batch = batch?;
        let listed = batch.visit_scan_files(Vec::new(), Vec::<ScanFile>::push)?;
        let has_vectors = listed.iter().any(|file| file.dv_info.has_vector());
        let mut vectors = if has_vectors { deletion_vectors(batch)? } else { HashMap::new() };
        for file in listed {
            let vector = vectors.remove(&file.path);
            let deleted = vector.as_ref().and_then(|vector| vector["cardinality"].as_u64()).unwrap_or(0);
            let mut described = json!({
                "path": file.path,
                "size": file.size,
                "partitionValues": file.partition_values,
                "rows": file.stats.map(|stats| stats.num_records.saturating_sub(deleted)),
            });
            if let Some(vector) = vector {
                described["deletionVector"] = vector;
            }
            files.push(described);
        }
    }
    Ok(Value::Array(files).to_string())
}
