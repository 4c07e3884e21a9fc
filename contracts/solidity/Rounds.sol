// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX} from "./IFairTraDEX.sol";
import {Notes} from "./Notes.sol";
import {NATIVE, Payments} from "./libraries/Payments.sol";

/// @notice Arbitrum's precompile. There, `block.number` counts the parent chain's blocks.
interface IArbSys {
    function arbBlockNumber() external view returns (uint256);
}

/// @title A round's phases, its deadlines, and the fees of those who move it on.
abstract contract Rounds is Notes {
    using Payments for Payments.Credits;

    /// @dev One storage slot, which is never zero. A round takes a second or more, so 40 bits can number them all.
    struct Round {
        uint40 number;
        /// Stays at `Commit` during the reveals, which begin without a transaction.
        Phase phase;
        uint64 commitEnd;
        bool hasLastCall;
        uint16 orderCommits;
        uint16 marketCommits;
        uint16 ordersRevealed;
        uint16 marketsRevealed;
        uint16 ordersUnpaid;
        uint16 marketsUnpaid;
    }

    address private constant ARB_SYS = address(0x64);

    Round internal _round;
    /// @dev Left over from an earlier round unless `hasLastCall`.
    uint64 private _lastCallTime;
    uint64 private _lastCallBlock;

    constructor() {
        _round.number = 1;
    }

    /// @inheritdoc IFairTraDEX
    function postLastCall(uint64 round) external nonReentrant {
        _requireRound(round);
        _requirePhase(Phase.Reveal);
        require(!_round.hasLastCall, LastCallAlreadyPosted());
        uint64 endsAt = _round.commitEnd + REVEAL_WINDOW;
        require(block.timestamp >= endsAt, RevealWindowOpen(endsAt));

        _round.hasLastCall = true;
        (_lastCallTime, _lastCallBlock) = (uint64(block.timestamp), _blockNumber());

        emit LastCallPosted(round, _lastCallTime, _lastCallBlock);

        _credits.pay(NATIVE, msg.sender, _deadlineFee());
    }

    /// @inheritdoc IFairTraDEX
    function close(uint64 round) external nonReentrant {
        _requireRound(round);
        _requirePhase(Phase.Reveal);
        require(_round.hasLastCall, NoLastCall());
        (uint64 endsAt, uint64 endsAtBlock) = (_lastCallTime + GRACE_WINDOW, _lastCallBlock + GRACE_BLOCKS);
        require(block.timestamp >= endsAt, GraceNotOver(endsAt, endsAtBlock));
        require(_blockNumber() >= endsAtBlock, GraceNotOver(endsAt, endsAtBlock));

        _close();

        _credits.pay(NATIVE, msg.sender, _deadlineFee());
    }

    /// @inheritdoc IFairTraDEX
    function state() external view returns (State memory s) {
        Round storage r = _round;
        (s.round, s.phase, s.commitEnd) = (r.number, _phase(), r.commitEnd);
        if (r.hasLastCall) (s.lastCallTime, s.lastCallBlock) = (_lastCallTime, _lastCallBlock);
        (s.orderCommits, s.marketCommits) = (r.orderCommits, r.marketCommits);
        (s.ordersRevealed, s.marketsRevealed) = (r.ordersRevealed, r.marketsRevealed);
        (s.ordersUnpaid, s.marketsUnpaid) = (r.ordersUnpaid, r.marketsUnpaid);
        (s.leafCount, s.checkpointedLeaves) = (_tree.leafCount, _tree.checkpointedLeaves);
    }

    /* PHASES */

    function _requireRound(uint64 named) internal view {
        require(named == _round.number, WrongRound(_round.number, named));
    }

    function _requirePhase(Phase expected) internal view {
        Phase current = _phase();
        require(current == expected, WrongPhase(current));
    }

    function _requireTakingCommits() internal view {
        Phase current = _phase();
        require(current == Phase.Idle || current == Phase.Commit, WrongPhase(current));
    }

    function _openIfIdle() internal {
        if (_round.phase != Phase.Idle) return;

        (_round.phase, _round.commitEnd) = (Phase.Commit, uint64(block.timestamp) + COMMIT_WINDOW);
        emit RoundOpened(_round.number, _round.commitEnd);
    }

    function _closeIfAllRevealed() internal {
        if (_isAllRevealed()) _close();
    }

    function _finishIfAllPaid() internal {
        if (_round.ordersUnpaid != 0 || _round.marketsUnpaid != 0) return;

        uint40 finished = _round.number;
        delete _round;
        _round.number = finished + 1;
        emit RoundFinished(finished);
    }

    function _close() private {
        Round storage r = _round;
        r.phase = Phase.Closed;
        emit RoundClosed(r.number, r.orderCommits - r.ordersRevealed, r.marketCommits - r.marketsRevealed);
    }

    function _phase() private view returns (Phase) {
        Phase stored = _round.phase;
        return stored == Phase.Commit && block.timestamp >= _round.commitEnd ? Phase.Reveal : stored;
    }

    function _isAllRevealed() private view returns (bool) {
        return _round.ordersRevealed == _round.orderCommits && _round.marketsRevealed == _round.marketCommits;
    }

    function _blockNumber() private view returns (uint64) {
        return uint64(ARB_SYS.code.length == 0 ? block.number : IArbSys(ARB_SYS).arbBlockNumber());
    }

    /* FEES */

    /// @dev For paying out `entries` orders or markets.
    function _settlingFee(uint256 entries) internal view returns (uint256) {
        return entries * (RESOLVER_FEE / 2);
    }

    /// @dev What the other steps leave of a closed round's pool. Only `close` ends one with a commit unrevealed.
    function _resolvingFee() internal view returns (uint256 fee) {
        fee = _pool() - _settlingFee(_round.ordersRevealed + _round.marketsRevealed);
        if (_round.hasLastCall) fee -= _deadlineFee();
        if (!_isAllRevealed()) fee -= _deadlineFee();
    }

    /// @dev For the last call, and again for the close.
    function _deadlineFee() private view returns (uint256) {
        return _pool() / 8;
    }

    function _pool() private view returns (uint256) {
        return RESOLVER_FEE * (_round.orderCommits + _round.marketCommits);
    }
}
