// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {vm} from "../helpers/Vm.sol";

contract PostLastCallTest is Fixture {
    uint64 private endsAt;

    function setUp() public override {
        super.setUp();
        _commit(MAKER, _market(14, 15));
        _commit(ALICE, _order(true, 1, 0));
        endsAt = dex.state().commitEnd + REVEAL_WINDOW;
    }

    function test_RecordsTheTimeAndBlockAndPaysAnEighth() public {
        vm.roll(42);
        vm.expectEmit(address(dex));
        emit I.LastCallPosted(1, endsAt, 42);
        _lastCall();

        vm.assertEq(dex.state().lastCallTime, endsAt);
        vm.assertEq(dex.state().lastCallBlock, 42);
        vm.assertEq(KEEPER.balance, 2 * RESOLVER_FEE / 8);
    }

    function test_CountsArbitrumsOwnBlocks() public {
        vm.roll(777);
        _mineOnArbitrum(SEQUENCER, endsAt);
        _lastCall();
        vm.assertEq(dex.state().lastCallBlock, 1);
    }

    function test_WaitsForTheEndOfTheRevealWindow() public {
        _expectPhase(I.Phase.Commit);
        dex.postLastCall(1);
        vm.warp(endsAt - 1);
        _expect(I.RevealWindowOpen.selector, abi.encode(endsAt));
        dex.postLastCall(1);
    }

    function test_IsPostedOnce() public {
        _lastCall();
        _expect(I.LastCallAlreadyPosted.selector);
        dex.postLastCall(1);
    }

    function test_RefusesAnotherRound() public {
        vm.warp(endsAt);
        _expect(I.WrongRound.selector, abi.encode(1, 0));
        dex.postLastCall(0);
    }
}
