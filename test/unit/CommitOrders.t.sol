// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardRecipient} from "../../contracts/solidity/tokens/AwkwardRecipient.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {CURVE_FIELD, FIELD, Trapdoor} from "../helpers/Trapdoor.sol";
import {vm} from "../helpers/Vm.sol";

contract CommitOrdersTest is Fixture {
    function test_OpensTheRoundAndPaysTheRelayerForEach() public {
        I.Commit[] memory commits = _commits(3);
        vm.expectEmit(address(dex));
        emit I.RoundOpened(1, uint64(block.timestamp + COMMIT_WINDOW));
        for (uint256 i; i < 3; ++i) {
            _expectTaken(commits[i]);
        }
        dex.commitOrders(1, RELAYER, commits);

        _assertPhase(I.Phase.Commit);
        vm.assertEq(dex.state().orderCommits, 3);
        vm.assertEq(RELAYER.balance, 3 * RELAYER_FEE);
        vm.assertTrue(dex.isSpent(commits[2].spend.serial));
    }

    function test_SkipsStaleEntriesWithoutReadingTheirProofs() public {
        I.Commit[] memory commits = _commits(7);
        commits[0].spend.expiry = uint64(block.timestamp - 1);
        commits[2].spend.serial = commits[1].spend.serial;
        commits[3].spend.expiry = uint64(block.timestamp);
        _prove(commits[3], RELAYER);
        commits[6].spend.proof[0] = 1;

        _expectSkipped(commits[0], I.SkipReason.Expired);
        _expectTaken(commits[1]);
        _expectSkipped(commits[2], I.SkipReason.Spent);
        for (uint256 i = 3; i < 6; ++i) {
            _expectTaken(commits[i]);
        }
        _expectSkipped(commits[6], I.SkipReason.RoundFull);
        dex.commitOrders(1, RELAYER, commits);

        vm.assertEq(RELAYER.balance, 4 * RELAYER_FEE);
        vm.assertFalse(dex.isSpent(commits[0].spend.serial) || dex.isSpent(commits[6].spend.serial));
    }

    function test_StaysIdleIfNothingIsTaken() public {
        I.Commit[] memory commits = _commits(1);
        commits[0].spend.expiry = 0;
        dex.commitOrders(1, RELAYER, commits);
        dex.commitOrders(1, RELAYER, _commits(0));
        _assertPhase(I.Phase.Idle);
    }

    function test_TakesOneOrderEvenIfTheEscrowExceedsTheNotional() public {
        config.clientEscrow = Q + 1;
        _deploy();
        dex.commitOrders(1, RELAYER, _commits(2));
        vm.assertEq(dex.state().orderCommits, 1);
    }

    function test_IsOpenUntilTheLastSecondOfTheWindow() public {
        dex.commitOrders(1, RELAYER, _commits(1));
        uint64 commitEnd = dex.state().commitEnd;
        vm.warp(commitEnd - 1);
        dex.commitOrders(1, RELAYER, _commits(1));

        I.Commit[] memory late = _commits(1);
        vm.warp(commitEnd);
        _expectPhase(I.Phase.Reveal);
        dex.commitOrders(1, RELAYER, late);
    }

    function test_CannotBeHeldBackForALaterRound() public {
        I.Commit[] memory held = _commits(1);
        _closeUsualRound();
        _resolve(15, 15);
        _settleAll();

        _expect(I.WrongRound.selector, abi.encode(2, 1));
        dex.commitOrders(1, RELAYER, held);
        _expect(I.InvalidProof.selector);
        dex.commitOrders(2, RELAYER, held);
    }

    function test_RefusesAnUnknownRootEvenInAStaleEntry() public {
        I.Commit[] memory commits = _commits(1);
        (commits[0].spend.root, commits[0].spend.expiry) = (1, 0);
        _expect(I.UnknownRoot.selector, abi.encode(1));
        dex.commitOrders(1, RELAYER, commits);
    }

    function test_BindsTheRelayerTheOrderAndTheMemo() public {
        I.Commit[] memory commits = _commits(3);
        _expect(I.InvalidProof.selector);
        dex.commitOrders(1, BOB, commits);

        commits[0].orderHash = 0;
        commits[1].memo[0] = 0;
        commits[2].memo[1] = 0;
        for (uint256 i; i < 3; ++i) {
            _assertInvalid(_batch(commits[i]));
        }
    }

    function test_RefusesAWithdrawalProof() public {
        I.Commit[] memory commits = _commits(1);
        commits[0].spend = _withdrawal(commits[0].spend.serial, RELAYER, RELAYER, NEVER);
        _assertInvalid(commits);
    }

    function test_RefusesABatchWithOneBadProofAnywhere() public {
        for (uint256 bad; bad < 3; ++bad) {
            I.Commit[] memory commits = _commits(3);
            _forge(commits[bad], 1, 1);
            _assertInvalid(commits);
        }
    }

    function test_RefusesTwoBadProofsBuiltToCancel() public {
        for (uint256 first; first < 2; ++first) {
            I.Commit[] memory commits = _commits(3);
            _forge(commits[first], 1, 1);
            _forge(commits[2], 1, FIELD - 1);
            _assertInvalid(commits);
        }
    }

    function test_RefusesEveryCoordinatePlusTheModulus() public {
        I.Commit[] memory commits = _commits(2);
        for (uint256 i; i < 16; ++i) {
            commits[i / 8].spend.proof[i % 8] += CURVE_FIELD;
            _expect(I.InvalidProof.selector);
            dex.commitOrders{gas: 30_000_000}(1, RELAYER, commits);
            commits[i / 8].spend.proof[i % 8] -= CURVE_FIELD;
        }
        dex.commitOrders(1, RELAYER, commits);
    }

    /// @dev Each proof would be valid with C at infinity, which is what a failed precompile leaves in memory.
    function test_DoesNotTakeAPointOffTheCurveForInfinity() public {
        for (uint256 bad; bad < 2; ++bad) {
            I.Commit[] memory commits = _commits(2);
            _forge(commits[bad], 0, 0);
            (commits[bad].spend.proof[6], commits[bad].spend.proof[7]) = (1, 1);
            _assertInvalid(commits);
        }
    }

    function test_IsNotBlockedByARelayerThatBurnsGas() public {
        address relayer = _recipient(AwkwardRecipient.Mode.BurnGas);
        dex.commitOrders{gas: 500_000}(1, relayer, _batch(_prove(_commits(1)[0], relayer)));
        vm.assertEq(dex.creditOf(relayer, NATIVE), RELAYER_FEE);
    }

    function _commits(uint256 count) private returns (I.Commit[] memory commits) {
        commits = new I.Commit[](count);
        for (uint256 i; i < count; ++i) {
            commits[i] = _seal(ALICE, _order(true, 1, 0));
        }
    }

    function _forge(I.Commit memory commit, uint256 c, uint256 offBy) private view {
        commit.spend.proof = Trapdoor.prove(_inputs(commit, RELAYER), c, offBy);
    }

    function _assertInvalid(I.Commit[] memory commits) private {
        _expect(I.InvalidProof.selector);
        dex.commitOrders(1, RELAYER, commits);
    }

    function _expectTaken(I.Commit memory commit) private {
        vm.expectEmit(address(dex));
        emit I.OrderCommitted(1, commit.spend.serial, commit.orderHash, commit.memo);
    }

    function _expectSkipped(I.Commit memory commit, I.SkipReason reason) private {
        vm.expectEmit(address(dex));
        emit I.CommitSkipped(1, commit.spend.serial, reason);
    }
}
