//! Results for people and for other programs.

mod states;
mod table;
mod units;
