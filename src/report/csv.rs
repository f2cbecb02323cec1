//! Comma-separated values, after RFC 4180.

use super::table::Table;

pub(super) fn text(table: &Table) -> String {
    table.rows.iter().map(|row| row.iter().map(|cell| field(cell)).collect::<Vec<_>>().join(",") + "\r\n").collect()
}

/// A spreadsheet would run text that starts like a formula, so it gets an apostrophe in front.
fn field(cell: &str) -> String {
    let is_formula = cell.trim_start().starts_with(['=', '+', '-', '@']) && cell.parse::<f64>().is_err()
        || cell.starts_with(['\t', '\r']);
    let cell = if is_formula { format!("'{cell}") } else { cell.to_owned() };
    if cell.contains([',', ';', '"', '\n', '\r']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}
