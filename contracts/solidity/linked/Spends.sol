// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {SSTORE2} from "solady/utils/SSTORE2.sol";

import {IFairTraDEX as I} from "../IFairTraDEX.sol";
import {Config} from "../Instance.sol";
import {EnvelopeAllowance, Store} from "../Store.sol";
import {Groth16, SCALAR_MODULUS} from "../libraries/Groth16.sol";
import {Hashes} from "../libraries/Hashes.sol";
import {Notes} from "../libraries/Notes.sol";
import {NATIVE, Payments} from "../libraries/Payments.sol";
import {Rounds} from "../libraries/Rounds.sol";

/// @title The two ways to spend a note with a proof: on a sealed order, or on a withdrawal.
/// @dev Each external function is the body of the exchange's function of the same name.
library Spends {
    using Notes for Notes.Ledger;
    using Payments for Payments.Credits;
    using Rounds for Rounds.Round;

    function commitOrders(
        Store storage s,
        Config calldata c,
        uint64 round,
        address relayer,
        I.Commit[] calldata commits
    ) external {
        s.round.requireNumber(round);
        s.round.requireEitherPhase(I.Phase.Idle, I.Phase.Commit);

        Groth16.Claim[] memory claims = new Groth16.Claim[](commits.length);
        uint256 taken = 0;
        for (uint256 i; i < commits.length; ++i) {
            I.Commit calldata commit = commits[i];
            if (!_commitUnlessStale(s, c, round, commit)) continue;
            _setClaim(claims[taken++], commit.spend, Hashes.commitBinding(commit, round, relayer));
        }
        if (taken == 0) return;

        _verify(c, claims, taken);
        _allowEnvelopes(s, relayer, round, taken);

        s.credits.pay(NATIVE, relayer, taken * c.relayerFee);
    }

    function withdraw(Store storage s, Config calldata c, I.Spend calldata spend, address recipient, address relayer)
        external
    {
        Payments.requireRecipient(recipient);
        _requireInputs(s, spend);
        require(!s.ledger.isSpent(spend.serial), I.SerialSpent(spend.serial));
        require(block.timestamp <= spend.expiry, I.ProofExpired(spend.expiry));
        Groth16.Claim[] memory claims = new Groth16.Claim[](1);
        _setClaim(claims[0], spend, Hashes.withdrawalBinding(recipient, relayer, spend.expiry));
        _verify(c, claims, 1);

        s.ledger.spend(spend.serial, Notes.USED);

        emit I.NoteWithdrawn(spend.serial, recipient, relayer);

        Payments.push(c.quote, recipient, c.clientEscrow);
        s.credits.pay(NATIVE, recipient, c.resolverFee);
        s.credits.pay(NATIVE, relayer, c.relayerFee);
    }

    /// @dev Leaves the proof for the caller to verify.
    function _commitUnlessStale(Store storage s, Config calldata c, uint64 round, I.Commit calldata commit)
        private
        returns (bool taken)
    {
        _requireInputs(s, commit.spend);

        uint256 serial = commit.spend.serial;
        if (s.ledger.isSpent(serial)) {
            emit I.CommitSkipped(round, serial, I.SkipReason.Spent);
        } else if (block.timestamp > commit.spend.expiry) {
            emit I.CommitSkipped(round, serial, I.SkipReason.Expired);
        } else if (s.round.orderCommits == c.ordersPerRound) {
            emit I.CommitSkipped(round, serial, I.SkipReason.RoundFull);
        } else {
            s.round.openIfIdle(c.commitWindow);
            ++s.round.orderCommits;
            s.ledger.spend(serial, Hashes.commitment(round, commit.orderHash));
            emit I.OrderCommitted(round, serial, commit.orderHash, commit.memo);
            taken = true;
        }
    }

    /// @dev What the relayer had left from an earlier round lapses.
    function _allowEnvelopes(Store storage s, address relayer, uint64 round, uint256 count) private {
        EnvelopeAllowance storage allowance = s.envelopeAllowances[relayer];
        uint256 left = allowance.round == round ? allowance.left : 0;
        (allowance.round, allowance.left) = (uint40(round), uint16(left + count));
    }

    function _requireInputs(Store storage s, I.Spend calldata spend) private view {
        require(spend.root < SCALAR_MODULUS, I.NotInField(spend.root));
        require(spend.serial < SCALAR_MODULUS, I.NotInField(spend.serial));
        require(s.ledger.tree.isKnownRoot[spend.root], I.UnknownRoot(spend.root));
    }

    function _setClaim(Groth16.Claim memory claim, I.Spend calldata spend, uint256 binding) private pure {
        claim.proof = spend.proof;
        claim.inputs = [spend.root, spend.serial, binding];
    }

    function _verify(Config calldata c, Groth16.Claim[] memory claims, uint256 count) private view {
        Groth16.verify(abi.decode(SSTORE2.read(c.key), (Groth16.Key)), claims, count);
    }
}
