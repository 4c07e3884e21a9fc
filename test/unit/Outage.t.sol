// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {vm} from "../helpers/Vm.sol";

/// @notice On Arbitrum, messages that were queued on the parent chain cannot take a round to its close.
contract OutageTest is Fixture {
    I.Market private market;
    uint64 private revealEnd;
    uint64 private anyBlockFrom;

    function setUp() public override {
        super.setUp();
        market = _commit(MAKER, _market(14, 15));
        revealEnd = dex.state().commitEnd + REVEAL_WINDOW;
        anyBlockFrom = revealEnd + 3 days;
    }

    function test_AQueueOfMessagesCannotForfeitAMarketThatWaitsForTheRestart() public {
        for (uint256 i; i <= GRACE_BLOCKS; ++i) {
            _mineOnArbitrum(RIVAL, revealEnd + i * 1 hours);
            _expectSequencer();
            dex.postLastCall(1);
            _expect(I.NoLastCall.selector);
            dex.close(1);
        }

        _mineOnArbitrum(SEQUENCER, revealEnd + 1 days);
        dex.postLastCall(1);
        _reveal(MAKER, market);
        _assertHolds(MAKER, FUNDS - 6000e6, FUNDS - 4e18);
    }

    function test_AQueuedMessageCannotCloseAfterALastCall() public {
        _mineOnArbitrum(SEQUENCER, revealEnd);
        dex.postLastCall(1);
        _queueFillers(revealEnd + GRACE_WINDOW);
        _expectSequencer();
        dex.close(1);

        _mineOnArbitrum(SEQUENCER, revealEnd + GRACE_WINDOW);
        dex.close(1);
        _assertPhase(I.Phase.Closed);
    }

    function test_AnyBlockPostsTheLastCallAfterThreeDays() public {
        _mineOnArbitrum(RIVAL, anyBlockFrom - 1);
        _expectSequencer();
        dex.postLastCall(1);
        _mineOnArbitrum(RIVAL, anyBlockFrom);
        dex.postLastCall(1);
        vm.assertEq(dex.state().lastCallTime, anyBlockFrom);
    }

    function test_AnyBlockClosesThreeDaysAfterTheWindowHoweverLateTheLastCall() public {
        _mineOnArbitrum(SEQUENCER, revealEnd + 2 days);
        dex.postLastCall(1);
        _queueFillers(anyBlockFrom - 1);
        _expectSequencer();
        dex.close(1);
        _mineOnArbitrum(RIVAL, anyBlockFrom);
        dex.close(1);
        _assertPhase(I.Phase.Closed);
    }

    function test_ChecksTheBlockLast() public {
        _mineOnArbitrum(RIVAL, revealEnd - 1);
        _expect(I.RevealWindowOpen.selector, abi.encode(revealEnd));
        dex.postLastCall(1);

        _mineOnArbitrum(SEQUENCER, revealEnd);
        dex.postLastCall(1);
        uint256 endsAtBlock = dex.state().lastCallBlock + GRACE_BLOCKS;
        _mineOnArbitrum(RIVAL, revealEnd + GRACE_WINDOW);
        _expect(I.LastCallAlreadyPosted.selector);
        dex.postLastCall(1);
        _expect(I.GraceNotOver.selector, abi.encode(revealEnd + GRACE_WINDOW, endsAtBlock));
        dex.close(1);
    }

    function test_AQueuedMessageCanRevealResolveAndPayOut() public {
        _mineOnArbitrum(RIVAL, revealEnd);
        _reveal(MAKER, market);
        _resolve(0, 0);
        _settleAll();
        _assertHolds(MAKER, FUNDS, FUNDS);
    }

    function test_AnyCoinbaseServesOnAnotherChain() public {
        vm.coinbase(RIVAL);
        _forceClose();
        _assertPhase(I.Phase.Closed);
    }

    function _queueFillers(uint256 time) private {
        for (uint256 i; i < GRACE_BLOCKS; ++i) {
            _mineOnArbitrum(RIVAL, time);
        }
    }

    function _expectSequencer() private {
        _expect(I.NotSequencerBlock.selector, abi.encode(anyBlockFrom));
    }
}
