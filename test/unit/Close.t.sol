// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {vm} from "../helpers/Vm.sol";

contract CloseTest is Fixture {
    uint64 private endsAt;
    uint64 private endsAtBlock;

    function setUp() public override {
        super.setUp();
        _commit(MAKER, _market(14, 15));
        _commit(ALICE, _order(true, 1, 0));
        _commit(BOB, _order(true, 1, 0));
        _endCommits();
        endsAt = dex.state().commitEnd + REVEAL_WINDOW + GRACE_WINDOW;
        endsAtBlock = uint64(block.number + GRACE_BLOCKS);
    }

    function test_ForfeitsWhatIsUnrevealedToNobody() public {
        _lastCall();
        vm.warp(endsAt);
        vm.roll(endsAtBlock);
        vm.expectEmit(address(dex));
        emit I.RoundClosed(1, 2, 1);
        vm.prank(RELAYER);
        dex.close(1);
        vm.assertEq(RELAYER.balance, 2 * RELAYER_FEE + 3 * RESOLVER_FEE / 8);

        _resolve(0, 0);
        _assertHolds(address(dex), MAKER_ESCROW + 2 * ESCROW, 0);
        vm.assertEq(address(dex).balance, 2 * NOTE_FEE);
    }

    function test_NeedsALastCall() public {
        vm.warp(endsAt);
        vm.roll(endsAtBlock);
        _expect(I.NoLastCall.selector);
        dex.close(1);
    }

    function test_DoesNotUseTheLastCallOfAnEarlierRound() public {
        _forceClose();
        _resolve(0, 0);
        _commit(MAKER, _market(14, 15));
        _endCommits();

        vm.assertEq(dex.state().lastCallTime, 0);
        _expect(I.NoLastCall.selector);
        dex.close(2);
    }

    function test_WaitsForTheTime() public {
        _assertTooEarly(endsAt - 1, endsAtBlock);
    }

    function test_WaitsForTheBlocksAfterAHalt() public {
        _assertTooEarly(endsAt + 365 days, endsAtBlock - 1);
    }

    function test_ClosesItsOwnRoundOnce() public {
        _forceClose();
        _expectPhase(I.Phase.Closed);
        dex.close(1);
        _expect(I.WrongRound.selector, abi.encode(1, 2));
        dex.close(2);
    }

    function _assertTooEarly(uint256 time, uint256 blockNumber) private {
        _lastCall();
        vm.warp(time);
        vm.roll(blockNumber);
        _expect(I.GraceNotOver.selector, abi.encode(endsAt, endsAtBlock));
        dex.close(1);
    }
}
