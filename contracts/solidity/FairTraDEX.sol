// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX} from "./IFairTraDEX.sol";
import {Instance} from "./Instance.sol";
import {EnvelopeAllowance, SealedMarket, Store} from "./Store.sol";
import {Arbitrum} from "./libraries/Arbitrum.sol";
import {MAX_MARKETS} from "./libraries/Book.sol";
import {Hashes} from "./libraries/Hashes.sol";
import {IPoseidonT3, NoteTree} from "./libraries/NoteTree.sol";
import {Notes} from "./libraries/Notes.sol";
import {NATIVE, Payments} from "./libraries/Payments.sol";
import {Rounds} from "./libraries/Rounds.sol";
import {Reveals} from "./linked/Reveals.sol";
import {Settlement} from "./linked/Settlement.sol";
import {Spends} from "./linked/Spends.sol";

/// @title FairTraDEX, for any EVM chain. Every entry point is here, in the order of a round.
/// @dev The longer steps do not fit into one account's code, so they are the libraries in `linked/`. Those are
/// deployed first, their addresses become part of this code, and they run on this contract's storage and under its
/// lock. What is in `libraries/` is compiled into whichever piece uses it.
contract FairTraDEX is IFairTraDEX, Instance {
    using NoteTree for NoteTree.Tree;
    using Notes for Notes.Ledger;
    using Payments for Payments.Credits;
    using Rounds for Rounds.Round;

    uint256 private constant ENVELOPE_BYTES = 416;
    /// @dev How long after the reveal window a dead sequencer can keep a round open.
    uint64 private constant SEQUENCER_TIMEOUT = 3 days;

    Store private _store;
    bool private transient _entered;

    modifier nonReentrant() {
        _enter();
        _;
        _entered = false;
    }

    /// @param key The Groth16 verifying key.
    /// @param poseidon A deployment of contracts/artifacts/solidity/PoseidonT3.bin.
    constructor(Params memory params_, uint256[22] memory key, address poseidon)
        Instance(params_, key, IPoseidonT3(poseidon))
    {
        // Otherwise notes could be registered that nothing can spend. Which code they have is for a user to check.
        address[3] memory libraries = [address(Reveals), address(Settlement), address(Spends)];
        for (uint256 i; i < libraries.length; ++i) {
            require(libraries[i].code.length != 0, "a linked library has no code");
        }

        _store.round.number = 1;
    }

    /* NOTES */

    /// @inheritdoc IFairTraDEX
    function register(uint256 leaf) external payable nonReentrant {
        Payments.requireValue(LEAF_FEES);
        _register(leaf, 0);
    }

    /// @inheritdoc IFairTraDEX
    function registerAndPrepay(uint256 leaf) external payable nonReentrant {
        require(msg.value >= LEAF_FEES, WrongValue(LEAF_FEES, msg.value));
        _register(leaf, msg.value - LEAF_FEES);
    }

    /// @inheritdoc IFairTraDEX
    function checkpoint() external nonReentrant {
        require(_store.ledger.tree.hasGrown(), NothingToCheckpoint());

        _store.ledger.tree.checkpoint(POSEIDON, EMPTY_ROOTS);
    }

    /// @inheritdoc IFairTraDEX
    function withdraw(Spend calldata spend, address recipient, address relayer) external nonReentrant {
        Spends.withdraw(_store, _config(), spend, recipient, relayer);
    }

    function _register(uint256 leaf, uint256 prepayment) private {
        require(Notes.isValidLeaf(leaf), InvalidLeaf(leaf));
        require(!_store.ledger.tree.isFull(), TreeFull());

        _store.ledger.addLeaf(POSEIDON, leaf);
        _prepay(msg.sender, prepayment);

        Payments.pull(QUOTE, msg.sender, CLIENT_ESCROW);
    }

    /* BALANCES */

    /// @inheritdoc IFairTraDEX
    function prepay(address owner) external payable nonReentrant {
        Payments.requireRecipient(owner);
        _prepay(owner, msg.value);
    }

    /// @inheritdoc IFairTraDEX
    function withdrawPrepaid(address recipient, uint256 amount) external nonReentrant {
        Payments.requireRecipient(recipient);
        uint256 balance = _store.prepaid[msg.sender];
        require(amount <= balance, PrepaidTooLow(balance, amount));
        if (amount == 0) return;

        _store.prepaid[msg.sender] = balance - amount;

        emit PrepaidWithdrawn(msg.sender, recipient, amount);

        Payments.push(NATIVE, recipient, amount);
    }

    /// @inheritdoc IFairTraDEX
    function claim(address token, address recipient) external nonReentrant {
        Payments.requireRecipient(recipient);
        uint256 amount = _store.credits.owed[msg.sender][token];
        require(amount != 0, NoCredit());

        delete _store.credits.owed[msg.sender][token];

        emit Claimed(msg.sender, token, recipient, amount);

        Payments.push(token, recipient, amount);
    }

    function _prepay(address owner, uint256 amount) private {
        if (amount == 0) return;

        _store.prepaid[owner] += amount;
        emit Prepaid(owner, amount);
    }

    /* COMMIT */

    /// @inheritdoc IFairTraDEX
    function commitOrders(uint64 round, address relayer, Commit[] calldata commits) external nonReentrant {
        Spends.commitOrders(_store, _config(), round, relayer, commits);
    }

    /// @inheritdoc IFairTraDEX
    function commitMarket(uint64 round, bytes32 marketHash) external payable nonReentrant {
        Rounds.Round storage r = _store.round;
        r.requireNumber(round);
        r.requireEitherPhase(Phase.Idle, Phase.Commit);
        Payments.requireValue(RESOLVER_FEE);
        require(marketHash != 0, EmptyCommitment());
        require(_store.sealedMarkets[msg.sender].round != round, AlreadyCommitted(msg.sender));
        require(r.marketCommits < MAX_MARKETS, TooManyMarkets());

        r.openIfIdle(COMMIT_WINDOW);
        ++r.marketCommits;
        _store.sealedMarkets[msg.sender] = SealedMarket({
            round: uint40(round), mayPostEnvelope: true, commitment: bytes26(Hashes.commitment(round, marketHash))
        });

        emit MarketCommitted(round, msg.sender, marketHash);

        Payments.pull(QUOTE, msg.sender, MAKER_ESCROW);
    }

    /// @inheritdoc IFairTraDEX
    function postEnvelopes(uint64 round, bytes calldata envelopes) external nonReentrant {
        _store.round.requireNumber(round);
        _store.round.requireEitherPhase(Phase.Commit, Phase.Reveal);
        uint256 count = envelopes.length / ENVELOPE_BYTES;
        require(count != 0 && envelopes.length % ENVELOPE_BYTES == 0, InvalidEnvelopeLength(envelopes.length));
        (uint256 asMaker, uint256 asRelayer) = _envelopesLeft(msg.sender);
        require(count <= asMaker + asRelayer, TooManyEnvelopes(asMaker + asRelayer, count));

        if (asMaker != 0) _store.sealedMarkets[msg.sender].mayPostEnvelope = false;
        if (count > asMaker) _store.envelopeAllowances[msg.sender].left -= uint16(count - asMaker);

        emit EnvelopesPosted(round, msg.sender, envelopes);
    }

    function _envelopesLeft(address poster) private view returns (uint256 asMaker, uint256 asRelayer) {
        uint40 round = _store.round.number;
        SealedMarket storage market = _store.sealedMarkets[poster];
        EnvelopeAllowance storage allowance = _store.envelopeAllowances[poster];
        asMaker = market.round == round && market.mayPostEnvelope ? 1 : 0;
        asRelayer = allowance.round == round ? allowance.left : 0;
    }

    /* REVEAL */

    /// @inheritdoc IFairTraDEX
    function revealOrder(Order calldata order, uint256 newLeaf) external payable nonReentrant {
        Reveals.revealOrder(_store, _config(), order, newLeaf);
    }

    /// @inheritdoc IFairTraDEX
    function revealOrders(uint64 round, SignedOrder[] calldata reveals) external nonReentrant {
        Reveals.revealOrders(_store, _config(), round, reveals);
    }

    /// @inheritdoc IFairTraDEX
    function revealMarket(Market calldata market) external nonReentrant {
        Reveals.revealMarket(_store, _config(), market);
    }

    /// @inheritdoc IFairTraDEX
    function revealMarkets(uint64 round, SignedMarket[] calldata reveals) external nonReentrant {
        Reveals.revealMarkets(_store, _config(), round, reveals);
    }

    /* CLOSE */

    /// @inheritdoc IFairTraDEX
    function postLastCall(uint64 round) external nonReentrant {
        Rounds.Round storage r = _store.round;
        r.requireNumber(round);
        r.requirePhase(Phase.Reveal);
        require(!r.hasLastCall, LastCallAlreadyPosted());
        uint64 endsAt = _revealEnd();
        require(block.timestamp >= endsAt, RevealWindowOpen(endsAt));
        _requireSequencerBlock();

        r.hasLastCall = true;
        (_store.lastCallTime, _store.lastCallBlock) = (uint64(block.timestamp), Arbitrum.blockNumber());

        emit LastCallPosted(round, _store.lastCallTime, _store.lastCallBlock);

        _store.credits.pay(NATIVE, msg.sender, r.deadlineFee(RESOLVER_FEE));
    }

    /// @inheritdoc IFairTraDEX
    function close(uint64 round) external nonReentrant {
        Rounds.Round storage r = _store.round;
        r.requireNumber(round);
        r.requirePhase(Phase.Reveal);
        require(r.hasLastCall, NoLastCall());
        (uint64 endsAt, uint64 endsAtBlock) = (_store.lastCallTime + GRACE_WINDOW, _store.lastCallBlock + GRACE_BLOCKS);
        require(block.timestamp >= endsAt && Arbitrum.blockNumber() >= endsAtBlock, GraceNotOver(endsAt, endsAtBlock));
        _requireSequencerBlock();

        r.close();

        _store.credits.pay(NATIVE, msg.sender, r.deadlineFee(RESOLVER_FEE));
    }

    /// @dev Messages queued during an outage become blocks before the sequencer takes any reveal. Without this check
    /// they could post the last call, use up the grace period and close the round.
    function _requireSequencerBlock() private view {
        uint64 anyBlockFrom = _revealEnd() + SEQUENCER_TIMEOUT;
        require(!Arbitrum.isDelayedBlock() || block.timestamp >= anyBlockFrom, NotSequencerBlock(anyBlockFrom));
    }

    function _revealEnd() private view returns (uint64) {
        return _store.round.commitEnd + REVEAL_WINDOW;
    }

    /* RESOLVE AND PAY OUT */

    /// @inheritdoc IFairTraDEX
    function resolve(uint64 round, uint64 price, uint64 cutoff, bytes calldata orders) external nonReentrant {
        Settlement.resolve(_store, _config(), round, price, cutoff, orders);
    }

    /// @inheritdoc IFairTraDEX
    function settleOrders(uint64 round, bytes32 previous, bytes calldata orders) external nonReentrant {
        Settlement.settleOrders(_store, _config(), round, previous, orders);
    }

    /// @inheritdoc IFairTraDEX
    function settleMarkets(uint64 round, uint32 count) external nonReentrant {
        Settlement.settleMarkets(_store, _config(), round, count);
    }

    /* VIEWS */

    /// @inheritdoc IFairTraDEX
    function version() external pure returns (uint32) {
        return 2;
    }

    /// @inheritdoc IFairTraDEX
    function state() external view returns (State memory s) {
        Rounds.Round storage r = _store.round;
        (s.round, s.phase, s.commitEnd) = (r.number, r.phase(), r.commitEnd);
        if (r.hasLastCall) (s.lastCallTime, s.lastCallBlock) = (_store.lastCallTime, _store.lastCallBlock);
        (s.orderCommits, s.marketCommits) = (r.orderCommits, r.marketCommits);
        (s.ordersRevealed, s.marketsRevealed) = (r.ordersRevealed, r.marketsRevealed);
        (s.ordersUnpaid, s.marketsUnpaid) = (r.ordersUnpaid, r.marketsUnpaid);
        (s.leafCount, s.checkpointedLeaves) = (_store.ledger.tree.leafCount, _store.ledger.tree.checkpointedLeaves);
    }

    /// @inheritdoc IFairTraDEX
    function isKnownRoot(uint256 root) external view returns (bool) {
        return _store.ledger.tree.isKnownRoot[root];
    }

    /// @inheritdoc IFairTraDEX
    function isSpent(uint256 serial) external view returns (bool) {
        return _store.ledger.isSpent(serial);
    }

    /// @inheritdoc IFairTraDEX
    function ledgerHash() external view returns (bytes32) {
        return _store.ledger.runningHash;
    }

    /// @inheritdoc IFairTraDEX
    function creditOf(address owner, address token) external view returns (uint256) {
        return _store.credits.owed[owner][token];
    }

    /// @inheritdoc IFairTraDEX
    function prepaidOf(address owner) external view returns (uint256) {
        return _store.prepaid[owner];
    }

    /// @inheritdoc IFairTraDEX
    function envelopesLeft(address poster) external view returns (uint256) {
        (uint256 asMaker, uint256 asRelayer) = _envelopesLeft(poster);
        return asMaker + asRelayer;
    }

    /* THE LOCK */

    function _enter() private {
        require(!_entered, Reentered());
        _entered = true;
    }
}
