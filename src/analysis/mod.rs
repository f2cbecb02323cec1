//! The users' questions, and their answers as data.

mod deck;
mod named;
mod op;
mod options;
mod prepared;
mod result;

pub use deck::{Deck, ReadOptions};
pub use named::Named;
pub use op::op;
pub use options::Options;
pub use result::{Corner, Parameter, Reached, SearchDomain, State, States};
