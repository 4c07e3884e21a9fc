// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {vm} from "../helpers/Vm.sol";

contract CommitMarketTest is Fixture {
    bytes32 private constant SEALED = keccak256("a market");

    function test_OpensTheRoundAndTakesTheEscrow() public {
        vm.expectEmit(address(dex));
        emit I.RoundOpened(1, uint64(block.timestamp + COMMIT_WINDOW));
        vm.expectEmit(address(dex));
        emit I.MarketCommitted(1, MAKER, SEALED);
        _send(MAKER, 1, SEALED);

        _assertHolds(address(dex), MAKER_ESCROW, 0);
        vm.assertEq(dex.state().marketCommits, 1);
    }

    function test_IsOpenUntilTheLastSecondOfTheWindow() public {
        _send(MAKER, 1, SEALED);
        uint64 commitEnd = dex.state().commitEnd;
        vm.warp(commitEnd - 1);
        _send(RIVAL, 1, SEALED);
        vm.warp(commitEnd);
        _expectPhase(I.Phase.Reveal);
        _send(ALICE, 1, SEALED);
    }

    function test_RefusesAnotherRound() public {
        _expect(I.WrongRound.selector, abi.encode(1, 2));
        _send(MAKER, 2, SEALED);
    }

    function test_NeedsTheResolverFee() public {
        _expect(I.WrongValue.selector, abi.encode(RESOLVER_FEE, 0));
        dex.commitMarket(1, SEALED);
    }

    function test_RefusesAnEmptyHash() public {
        _expect(I.EmptyCommitment.selector);
        _send(MAKER, 1, 0);
    }

    function test_TakesOneMarketFromAMakerEachRound() public {
        _send(MAKER, 1, SEALED);
        _expect(I.AlreadyCommitted.selector, abi.encode(MAKER));
        _send(MAKER, 1, ~SEALED);

        _forceClose();
        _resolve(0, 0);
        _send(MAKER, 2, SEALED);
    }

    function test_Takes1024MarketsAndNoMore() public {
        for (uint160 i; i < 1024; ++i) {
            _send(_fund(address(2 ** 100 + i)), 1, SEALED);
        }
        _expect(I.TooManyMarkets.selector);
        _send(MAKER, 1, SEALED);
    }

    function _send(address maker, uint64 round, bytes32 marketHash) private {
        vm.prank(maker);
        dex.commitMarket{value: RESOLVER_FEE}(round, marketHash);
    }
}
