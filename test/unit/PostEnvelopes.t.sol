// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {vm} from "../helpers/Vm.sol";

contract PostEnvelopesTest is Fixture {
    function test_LogsOneForEachCommitThatNamedTheCallerAsRelayer() public {
        for (uint256 i; i < 3; ++i) {
            _commit(ALICE, _order(true, 1, 0));
        }
        vm.assertEq(dex.envelopesLeft(RELAYER), 3);
        vm.expectEmit(address(dex));
        emit I.EnvelopesPosted(1, RELAYER, _envelopes(2));
        _post(RELAYER, 1, 2);

        _assertLeft(RELAYER, 1, 1);
        _commit(ALICE, _order(true, 1, 0));
        _endCommits();
        _post(RELAYER, 1, 2);
        _assertLeft(RELAYER, 1, 0);
    }

    function test_AllowsNoneForASkippedCommitAWithdrawalOrMerelySendingTheBatch() public {
        I.Commit[] memory commits = new I.Commit[](2);
        commits[0] = _seal(ALICE, _order(true, 1, 0));
        commits[1] = commits[0];
        vm.prank(BOB);
        dex.commitOrders(1, RELAYER, commits);
        dex.withdraw(_withdrawal(_note(), ALICE, RELAYER, NEVER), ALICE, RELAYER);

        _assertLeft(RELAYER, 1, 1);
        _assertLeft(BOB, 1, 0);
        _assertLeft(ALICE, 1, 0);
    }

    function test_AllowsAMakerOneBeforeOrAfterItsReveal() public {
        _commit(ALICE, _order(true, 1, 0));
        I.Market memory market = _commit(MAKER, _market(14, 15));
        _commit(RIVAL, market);
        _assertLeft(MAKER, 1, 1);
        _post(MAKER, 1, 1);
        _endCommits();
        _reveal(MAKER, market);
        _reveal(RIVAL, market);

        _assertLeft(MAKER, 1, 0);
        _post(RIVAL, 1, 1);
        _assertLeft(RIVAL, 1, 0);
    }

    function test_AddsUpWhatOneAccountMayPostAsMakerAndAsRelayer() public {
        _commit(_fund(RELAYER), _market(14, 15));
        _commit(ALICE, _order(true, 1, 0));
        _commit(ALICE, _order(true, 1, 0));
        _assertLeft(RELAYER, 1, 3);
        _post(RELAYER, 1, 2);
        _assertLeft(RELAYER, 1, 1);
        _post(RELAYER, 1, 1);
        _assertLeft(RELAYER, 1, 0);
    }

    function test_WhatIsLeftLapsesWithTheRound() public {
        _closeUsualRound();
        _resolve(15, 15);
        vm.assertEq(abi.encode(dex.envelopesLeft(RELAYER), dex.envelopesLeft(MAKER)), abi.encode(2, 1));
        _settleAll();
        vm.assertEq(abi.encode(dex.envelopesLeft(RELAYER), dex.envelopesLeft(MAKER)), abi.encode(0, 0));

        _commit(ALICE, _order(true, 1, 0));
        _assertLeft(RELAYER, 2, 1);
        _assertLeft(MAKER, 2, 0);
        _commit(MAKER, _market(14, 15));
        _assertLeft(MAKER, 2, 1);
    }

    function test_RefusesAnythingButWholeEnvelopes() public {
        _commit(MAKER, _market(14, 15));
        uint16[5] memory lengths = [0, 1, 415, 417, 833];
        for (uint256 i; i < lengths.length; ++i) {
            _expect(I.InvalidEnvelopeLength.selector, abi.encode(lengths[i]));
            dex.postEnvelopes(1, new bytes(lengths[i]));
        }
    }

    function test_NeedsTheCommitsOrRevealsOfItsOwnRound() public {
        _expect(I.WrongRound.selector, abi.encode(1, 2));
        dex.postEnvelopes(2, "");
        _expectPhase(I.Phase.Idle);
        dex.postEnvelopes(1, "");
        _closeUsualRound();
        _expectPhase(I.Phase.Closed);
        _post(RELAYER, 1, 1);
        _resolve(15, 15);
        _expectPhase(I.Phase.Settling);
        _post(RELAYER, 1, 1);
    }

    function _post(address poster, uint64 round, uint256 count) private {
        vm.prank(poster);
        dex.postEnvelopes(round, _envelopes(count));
    }

    function _assertLeft(address poster, uint64 round, uint256 left) private {
        vm.assertEq(dex.envelopesLeft(poster), left);
        _expect(I.TooManyEnvelopes.selector, abi.encode(left, left + 1));
        _post(poster, round, left + 1);
    }
}
