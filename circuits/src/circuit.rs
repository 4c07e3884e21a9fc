//! The two statements that a proof can be of.

/// Which circuit a key is for. Each has its own kind of [`Note`](crate::Note). The tree, the three
/// public inputs and the contracts are the same for both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Circuit {
    /// This project's `membership.circom`, with the development key or the key of your own ceremony.
    Membership,
    /// Semaphore's circuit of depth 26, with [the key](crate::SEMAPHORE_KEY) of its public ceremony.
    Semaphore,
}
