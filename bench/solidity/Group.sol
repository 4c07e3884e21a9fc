// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {InternalLeanIMT, LeanIMTData} from "@zk-kit/lean-imt.sol/InternalLeanIMT.sol";

/// @title The tree of a Semaphore group, which computes a new root for every member.
contract Group {
    LeanIMTData private tree;

    event MemberAdded(uint256 leaf, uint256 root);

    /// @dev Fills the slots that `members` insertions would have filled. Their values do not affect gas.
    constructor(uint256 members) {
        tree.size = members;
        while (1 << tree.depth < members) tree.sideNodes[tree.depth++] = 1;
        tree.sideNodes[tree.depth] = 1;
    }

    function addMember(uint256 leaf) external {
        emit MemberAdded(leaf, InternalLeanIMT._insert(tree, leaf));
    }
}
