// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX} from "../IFairTraDEX.sol";

/// @title What proofs are bound to, and how orders and markets are sealed.
/// @dev Each hash starts with the chain, the exchange and its own kind, so none can stand for another.
library Hashes {
    uint256 private constant COMMIT = 1;
    uint256 private constant WITHDRAWAL = 2;
    uint256 private constant ORDER = 3;
    uint256 private constant MARKET = 4;

    function commitBinding(IFairTraDEX.Commit calldata commit, uint64 round, address relayer)
        internal
        view
        returns (uint256)
    {
        uint64 expiry = commit.spend.expiry;
        return _toField(
            abi.encode(block.chainid, address(this), COMMIT, round, commit.orderHash, commit.memo, relayer, expiry)
        );
    }

    function withdrawalBinding(address recipient, address relayer, uint64 expiry) internal view returns (uint256) {
        return _toField(abi.encode(block.chainid, address(this), WITHDRAWAL, recipient, relayer, expiry));
    }

    function orderHash(IFairTraDEX.Order calldata order, uint64 round, address owner) internal view returns (bytes32) {
        bytes memory head = abi.encode(block.chainid, address(this), ORDER, round, order.serial, owner);
        bytes memory terms = abi.encode(order.isBuy, order.amount, order.limit, order.maxWidth, order.salt);
        return keccak256(bytes.concat(head, terms));
    }

    function marketHash(IFairTraDEX.Market calldata market, uint64 round, address maker)
        internal
        view
        returns (bytes32)
    {
        return keccak256(abi.encode(block.chainid, address(this), MARKET, round, maker, market));
    }

    /// @notice What is stored for a commit. It names the round in which the commit landed, so that a hash
    /// sealed for a later round cannot be revealed there.
    function commitment(uint64 round, bytes32 sealedHash) internal pure returns (bytes32) {
        return keccak256(abi.encode(round, sealedHash));
    }

    function _toField(bytes memory encoded) private pure returns (uint256) {
        return uint256(keccak256(encoded)) >> 8;
    }
}
