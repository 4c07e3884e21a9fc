// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../IFairTraDEX.sol";

/// @title A round's phases, and the fees of those who move it on.
library Rounds {
    /// @dev One storage slot, which is never zero. A round takes a second or more, so 40 bits can number them all.
    struct Round {
        uint40 number;
        /// Stays at `Commit` during the reveals, which begin without a transaction.
        I.Phase storedPhase;
        uint64 commitEnd;
        bool hasLastCall;
        uint16 orderCommits;
        uint16 marketCommits;
        uint16 ordersRevealed;
        uint16 marketsRevealed;
        uint16 ordersUnpaid;
        uint16 marketsUnpaid;
    }

    /* PHASES */

    function phase(Round storage self) internal view returns (I.Phase) {
        I.Phase stored = self.storedPhase;
        return stored == I.Phase.Commit && block.timestamp >= self.commitEnd ? I.Phase.Reveal : stored;
    }

    function requireNumber(Round storage self, uint64 named) internal view {
        require(named == self.number, I.WrongRound(self.number, named));
    }

    function requirePhase(Round storage self, I.Phase expected) internal view {
        requireEitherPhase(self, expected, expected);
    }

    function requireEitherPhase(Round storage self, I.Phase one, I.Phase other) internal view {
        I.Phase current = phase(self);
        require(current == one || current == other, I.WrongPhase(current));
    }

    function openIfIdle(Round storage self, uint256 commitWindow) internal {
        if (self.storedPhase != I.Phase.Idle) return;

        (self.storedPhase, self.commitEnd) = (I.Phase.Commit, uint64(block.timestamp + commitWindow));
        emit I.RoundOpened(self.number, self.commitEnd);
    }

    function close(Round storage self) internal {
        self.storedPhase = I.Phase.Closed;
        emit I.RoundClosed(
            self.number, self.orderCommits - self.ordersRevealed, self.marketCommits - self.marketsRevealed
        );
    }

    function closeIfAllRevealed(Round storage self) internal {
        if (_isAllRevealed(self)) close(self);
    }

    function startSettling(Round storage self) internal {
        self.storedPhase = I.Phase.Settling;
        (self.ordersUnpaid, self.marketsUnpaid) = (self.ordersRevealed, self.marketsRevealed);
    }

    function _isAllRevealed(Round storage self) private view returns (bool) {
        return self.ordersRevealed == self.orderCommits && self.marketsRevealed == self.marketCommits;
    }

    /* FEES */

    /// @notice The fee for the last call, and again for the close.
    function deadlineFee(Round storage self, uint256 resolverFee) internal view returns (uint256) {
        return _pool(self, resolverFee) / 8;
    }

    /// @notice The fee for paying out `entries` orders or markets.
    function settlingFee(uint256 entries, uint256 resolverFee) internal pure returns (uint256) {
        return entries * (resolverFee / 2);
    }

    /// @notice What the other steps leave of a closed round's pool.
    function resolvingFee(Round storage self, uint256 resolverFee) internal view returns (uint256 fee) {
        fee = _pool(self, resolverFee) - settlingFee(self.ordersRevealed + self.marketsRevealed, resolverFee);
        if (self.hasLastCall) fee -= deadlineFee(self, resolverFee);
        // Only the exchange's `close` ends a round with a commit unrevealed, and its caller was paid.
        if (!_isAllRevealed(self)) fee -= deadlineFee(self, resolverFee);
    }

    function _pool(Round storage self, uint256 resolverFee) private view returns (uint256) {
        return resolverFee * (self.orderCommits + self.marketCommits);
    }
}
