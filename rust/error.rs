//! The two ways in which a computation ends early.

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Error {
    /// The request is malformed or past a limit. The text is for the user.
    Input(String),
    /// The caller asked to stop.
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Error>;

/// Refuse a request unless `condition` holds.
pub fn require(condition: bool, reason: impl FnOnce() -> String) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Input(reason())) }
}
