//! Who earns what of the fees.

use alloy_primitives::U256;

use crate::instance::Instance;
use crate::state::status::Status;

pub fn for_relaying(instance: &Instance, commits: u32) -> U256 {
    times(instance.params.relayerFee, commits)
}

/// For posting the last call, and again for closing.
pub fn for_closing_step(instance: &Instance, status: &Status) -> U256 {
    pool(instance, status) >> 3
}

pub fn for_settling(instance: &Instance, entries: u32) -> U256 {
    times(instance.params.resolverFee / 2, entries)
}

/// The rest of the pool, which is at least a quarter of it.
pub fn for_resolving(instance: &Instance, status: &Status) -> U256 {
    // The last reveal closes a round for free, so `close` was called only if one is missing.
    let closing_steps = [status.last_call_posted, !status.all_revealed()];
    let mut paid = for_settling(instance, status.orders.revealed + status.markets.revealed);
    for _ in closing_steps.into_iter().filter(|&taken| taken) {
        paid = paid.strict_add(for_closing_step(instance, status));
    }
    pool(instance, status).strict_sub(paid)
}

fn pool(instance: &Instance, status: &Status) -> U256 {
    times(instance.params.resolverFee, status.orders.committed + status.markets.committed)
}

/// 128 bits times 32 cannot overflow.
fn times(fee: u128, count: u32) -> U256 {
    U256::from(fee) * U256::from(count)
}
