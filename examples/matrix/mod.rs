//! What `cholesky` and `lu` share: tiles, test matrices and the report.

pub mod problem;
pub mod tiles;
