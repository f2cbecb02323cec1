//! Sparse linear algebra: affine forms, Gaussian elimination and verified solves.

mod elimination;
mod form;
mod verified;

pub(crate) use elimination::Elimination;
pub(crate) use form::{Form, VarId};
pub(crate) use verified::IntervalMatrix;
