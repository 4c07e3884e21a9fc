// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {EfficientHashLib as Keccak} from "solady/utils/EfficientHashLib.sol";

import {SCALAR_MODULUS} from "./Groth16.sol";
import {IPoseidonT3, NoteTree} from "./NoteTree.sol";

/// @title The leaves that were added, the serials that were spent, and one running hash of both.
library Notes {
    using NoteTree for NoteTree.Tree;

    struct Ledger {
        NoteTree.Tree tree;
        /// Zero until the serial is spent; then the commitment to its order, or `USED`.
        mapping(uint256 serial => bytes32) serials;
        bytes32 runningHash;
    }

    /// @dev A serial that was withdrawn, or whose order was revealed.
    bytes32 internal constant USED = bytes32(uint256(1));

    uint256 private constant LEAF_TAG = 1;
    uint256 private constant SERIAL_TAG = 2;

    function isValidLeaf(uint256 leaf) internal pure returns (bool) {
        return leaf != 0 && leaf < SCALAR_MODULUS;
    }

    function isSpent(Ledger storage self, uint256 serial) internal view returns (bool) {
        return self.serials[serial] != 0;
    }

    /// @dev The leaf must be valid, and the tree must not be full.
    function addLeaf(Ledger storage self, IPoseidonT3 poseidon, uint256 leaf) internal {
        _extend(self, LEAF_TAG, leaf);
        self.tree.append(poseidon, leaf);
    }

    /// @dev The serial must be unspent.
    /// @param record The commitment to an order, or `USED` for a withdrawal.
    function spend(Ledger storage self, uint256 serial, bytes32 record) internal {
        _extend(self, SERIAL_TAG, serial);
        self.serials[serial] = record;
    }

    function _extend(Ledger storage self, uint256 tag, uint256 value) private {
        self.runningHash = Keccak.hash(uint256(self.runningHash), tag, value);
    }
}
