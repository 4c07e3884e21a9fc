// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {LibBytes} from "solady/utils/LibBytes.sol";
import {SSTORE2} from "solady/utils/SSTORE2.sol";

import {IFairTraDEX} from "../IFairTraDEX.sol";

/// @notice circomlib's Poseidon of two inputs, as poseidon-solidity deploys it.
interface IPoseidonT3 {
    function hash(uint256[2] memory inputs) external pure returns (uint256);
}

/// @title An append-only Merkle tree that costs one hash a leaf on average.
/// @dev Only the frontier is kept, and a root is computed only at a checkpoint.
library NoteTree {
    uint256 private constant DEPTH = 26;
    uint256 private constant CAPACITY = 1 << DEPTH;
    /// @dev A library's code starts by pushing its own address. This is the hash of the rest of `PoseidonT3`.
    bytes32 private constant POSEIDON_CODE_HASH = 0x06807ea2b2a019fb0d97758b6c79a79745e4e6d27d3d16e9f286e98dde39dfcd;
    bytes1 private constant PUSH20 = 0x73;

    struct Tree {
        uint32 leafCount;
        uint32 checkpointedLeaves;
        /// Where bit n of `leafCount` is set, the root of the last complete subtree of height n.
        uint256[DEPTH + 1] frontier;
        mapping(uint256 root => bool) isKnownRoot;
    }

    /// @notice Whether `poseidon` has the code of our build of poseidon-solidity. Known answers would not do: a
    /// deployer's own hasher could give them today, and the root of another tree tomorrow.
    function isCircomlib(IPoseidonT3 poseidon) internal view returns (bool) {
        bytes memory code = address(poseidon).code;
        return bytes1(code) == PUSH20 && keccak256(LibBytes.slice(code, 21)) == POSEIDON_CODE_HASH;
    }

    /// @notice Stores the root of an empty subtree of each height as code, which is cheaper to read than storage.
    function storeEmptyRoots(IPoseidonT3 poseidon) internal returns (address) {
        uint256[DEPTH] memory empty;
        for (uint256 height = 1; height < DEPTH; ++height) {
            empty[height] = poseidon.hash([empty[height - 1], empty[height - 1]]);
        }
        return SSTORE2.write(abi.encode(empty));
    }

    function isFull(Tree storage self) internal view returns (bool) {
        return self.leafCount >= CAPACITY;
    }

    function hasGrown(Tree storage self) internal view returns (bool) {
        return self.leafCount != self.checkpointedLeaves;
    }

    /// @dev The tree must not be full.
    function append(Tree storage self, IPoseidonT3 poseidon, uint256 leaf) internal {
        uint32 index = self.leafCount++;
        uint256 node = leaf;
        uint256 height;
        for (; (index >> height) & 1 == 1; ++height) {
            node = poseidon.hash([self.frontier[height], node]);
        }
        self.frontier[height] = node;

        emit IFairTraDEX.NoteAdded(index, leaf);
    }

    /// @param emptyRoots What `storeEmptyRoots` returned.
    function checkpoint(Tree storage self, IPoseidonT3 poseidon, address emptyRoots) internal {
        uint256 root = _root(self, poseidon, emptyRoots);
        self.isKnownRoot[root] = true;
        self.checkpointedLeaves = self.leafCount;

        emit IFairTraDEX.Checkpointed(root, self.leafCount);
    }

    function _root(Tree storage self, IPoseidonT3 poseidon, address emptyRoots) private view returns (uint256 node) {
        if (isFull(self)) return self.frontier[DEPTH];

        uint256[DEPTH] memory empty = abi.decode(SSTORE2.read(emptyRoots), (uint256[26]));
        uint256 count = self.leafCount;
        for (uint256 height; height < DEPTH; ++height) {
            bool isRight = (count >> height) & 1 == 1;
            node = poseidon.hash(isRight ? [self.frontier[height], node] : [node, empty[height]]);
        }
    }
}
