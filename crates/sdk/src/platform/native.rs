//! What the operating system says of this machine.

use std::num::NonZero;

/// How many pieces of work can run at once.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}
