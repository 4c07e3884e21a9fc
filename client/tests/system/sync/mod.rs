//! Following an exchange through providers' limits, missing logs and relayers' snapshots.

mod faulty_nodes;
mod logs;
mod polling;
mod restoring;
mod snapshots;
mod support;
