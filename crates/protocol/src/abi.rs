//! The exchange's ABI, read from the one interface file, and the part of ERC-20 that we use.

#![allow(missing_docs, clippy::too_many_arguments)]

use alloy::sol;

sol!(
    #![sol(all_derives, abi)]
    "../../contracts/solidity/IFairTraDEX.sol"
);

sol! {
    interface IERC20 {
        function symbol() external view returns (string);
        function decimals() external view returns (uint8);
        function balanceOf(address owner) external view returns (uint256);
        function allowance(address owner, address spender) external view returns (uint256);
        function approve(address spender, uint256 amount) external returns (bool);
        function transfer(address to, uint256 amount) external returns (bool);
    }
}

pub use IFairTraDEX::{
    Commit, IFairTraDEXErrors as Revert, IFairTraDEXEvents as Event, Market, MarketReveal, Order,
    OrderReveal, Params, Phase, SignedMarket, SignedOrder, Spend, State,
};

impl Params {
    /// The most client commits that one round takes.
    pub fn max_orders(&self) -> u32 {
        let whole_escrows = self.minNotional.checked_div(self.clientEscrow).unwrap_or(0);
        u32::try_from(whole_escrows).unwrap_or(u32::MAX).max(1)
    }

    /// The most that this client offers for submitting a signed reveal. `relayerFee` pays for a commit
    /// that is sent alone, which takes more gas than a reveal.
    pub fn max_reveal_fee(&self) -> u128 {
        self.relayerFee
    }

    /// The most that one trade takes from a prepaid balance: the highest fee that is ever signed for a
    /// reveal, and the three fees of the renewed note.
    pub fn trade_cost(&self) -> alloy::primitives::U256 {
        self.note_fees() + alloy::primitives::U256::from(self.max_reveal_fee())
    }

    /// The native coin that a new note costs.
    pub fn note_fees(&self) -> alloy::primitives::U256 {
        [self.relayerFee, self.resolverFee, self.noteFee]
            .map(alloy::primitives::U256::from)
            .iter()
            .sum()
    }
}

impl SignedOrder {
    /// The data that its signature is over.
    pub fn message(&self) -> OrderReveal {
        let Order { serial, isBuy, amount, limit, maxWidth, salt: _ } = self.order;
        let Self { owner, newLeaf, fee, .. } = *self;
        OrderReveal { owner, serial, isBuy, amount, limit, maxWidth, newLeaf, fee }
    }
}

impl SignedMarket {
    /// The data that its signature is over, if it is for `round`.
    pub fn message(&self, round: u64) -> MarketReveal {
        let Market { bid, bidSize, offer, offerSize, salt: _ } = self.market;
        MarketReveal { maker: self.maker, round, bid, bidSize, offer, offerSize, fee: self.fee }
    }
}

impl std::fmt::Display for Phase {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Idle => "idle",
            Self::Commit => "commit",
            Self::Reveal => "reveal",
            Self::Closed => "closed",
            Self::Settling => "settling",
            Self::__Invalid => "unknown",
        })
    }
}
