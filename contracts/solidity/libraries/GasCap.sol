// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX} from "../IFairTraDEX.sol";

/// @title The gas for each call whose failure the exchange survives, and the rule that no sender can force one.
library GasCap {
    uint256 internal constant NATIVE_PAYMENT = 50_000;
    uint256 internal constant TOKEN_PAYMENT = 200_000;
    uint256 internal constant SIGNATURE = 200_000;
    uint256 internal constant PULL = 300_000;

    /// @dev Covers the most that a call costs its caller: a cold address (2,600), value (9,000) and a
    /// new account (25,000).
    uint256 private constant CALL_COST = 40_000;

    /// @notice To be called after a capped call has failed. Reverts unless that call had its whole `cap`, since
    /// one that was starved says nothing of its callee.
    /// @param gasBefore The gas left just before the call, which is given at most 63/64 of that.
    function requireNotStarved(uint256 gasBefore, uint256 cap) internal pure {
        require(gasBefore >= cap * 64 / 63 + CALL_COST, IFairTraDEX.InsufficientGas());
    }
}
