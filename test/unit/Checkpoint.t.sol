// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {IPoseidonT3} from "../../contracts/solidity/libraries/NoteTree.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {vm} from "../helpers/Vm.sol";

contract CheckpointTest is Fixture {
    function test_GivesTheRootOfTheWholeTreeAtEverySize() public {
        for (uint256 count = 1; count <= 9; ++count) {
            dex.register{value: FEES}(count);
            uint256 expected = _subtree(26, 0, count);
            vm.assertFalse(dex.isKnownRoot(expected));

            vm.expectEmit(address(dex));
            emit I.Checkpointed(expected, uint32(count));
            dex.checkpoint();
            vm.assertTrue(dex.isKnownRoot(expected));
            vm.assertEq(dex.state().checkpointedLeaves, count);
        }
        vm.assertTrue(dex.isKnownRoot(_subtree(26, 0, 1)));
    }

    function test_GivesTheRootOfAFullTree() public {
        // Skipping the leaves leaves a frontier of zeros.
        _fillTreeTo(2 ** 26 - 1);
        dex.register{value: FEES}(7);
        uint256 expected = 7;
        for (uint256 height; height < 26; ++height) {
            expected = IPoseidonT3(poseidon).hash([0, expected]);
        }
        vm.assertEq(_checkpoint(), expected);
    }

    function test_RefusesATreeThatHasNotGrown() public {
        _expect(I.NothingToCheckpoint.selector);
        dex.checkpoint();

        dex.register{value: FEES}(1);
        dex.checkpoint();
        _expect(I.NothingToCheckpoint.selector);
        dex.checkpoint();
    }

    function setUp() public override {
        super.setUp();
        _fund(address(this));
    }

    /// @dev The root over the leaves from `first` on, in a tree that holds 1, 2, ... `count`.
    function _subtree(uint256 height, uint256 first, uint256 count) private view returns (uint256) {
        if (height == 0) return first < count ? first + 1 : 0;
        uint256 left = _subtree(height - 1, first, count);
        uint256 right = first < count ? _subtree(height - 1, first + 2 ** (height - 1), count) : left;
        return IPoseidonT3(poseidon).hash([left, right]);
    }
}
