//! The loader's five rules, by example. `convergence` holds them against random histories.

mod instances;
mod overlapping;
mod own_edits;
mod replacing;
mod restrictions;
mod site;
mod strict;
mod waiting;
