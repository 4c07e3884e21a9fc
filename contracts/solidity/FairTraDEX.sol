// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {FixedPointMathLib as Math} from "solady/utils/FixedPointMathLib.sol";

import {IFairTraDEX} from "./IFairTraDEX.sol";
import {Instance} from "./Instance.sol";
import {Notes} from "./Notes.sol";
import {Rounds} from "./Rounds.sol";
import {Book, BookMarket, BookOrder} from "./libraries/Book.sol";
import {Clearing, MAX_PRICE, Tick} from "./libraries/Clearing.sol";
import {Groth16, SCALAR_MODULUS} from "./libraries/Groth16.sol";
import {Hashes} from "./libraries/Hashes.sol";
import {IPoseidonT3, NoteTree} from "./libraries/NoteTree.sol";
import {NATIVE, Payments} from "./libraries/Payments.sol";

/// @title FairTraDEX, for any EVM chain: commit, reveal, resolve and pay out.
/// @dev Each round writes over the last one's storage, which costs a quarter of filling it afresh. The counts
/// in `_round` say how much of it belongs to the present round.
contract FairTraDEX is IFairTraDEX, Rounds {
    using Clearing for Clearing.Outcome;
    using NoteTree for NoteTree.Tree;
    using Payments for Payments.Credits;

    /// @dev One slot for each maker. A collision in 216 bits of hash is harder to find than a forged proof.
    struct SealedMarket {
        uint40 round;
        bytes27 commitment;
    }

    mapping(address maker => SealedMarket) private _sealedMarkets;
    BookMarket[MAX_MARKETS] private _markets;
    bytes32 private _seed;
    /// @dev Stands for the orders that are revealed and not yet paid.
    bytes32 private _bookHash;
    Clearing.Outcome private _outcome;

    /// @param key The Groth16 verifying key.
    /// @param poseidon A deployment of contracts/artifacts/solidity/PoseidonT3.bin.
    constructor(Params memory params_, uint256[22] memory key, address poseidon)
        Instance(params_)
        Notes(key, IPoseidonT3(poseidon))
    {}

    /* COMMIT */

    /// @inheritdoc IFairTraDEX
    function commitOrders(uint64 round, address relayer, Commit[] calldata commits) external nonReentrant {
        _requireRound(round);
        _requireTakingCommits();

        Groth16.Claim[] memory claims = new Groth16.Claim[](commits.length);
        uint256 taken;
        for (uint256 i; i < commits.length; ++i) {
            Commit calldata commit = commits[i];
            if (!_commitUnlessStale(round, commit)) continue;
            claims[taken++] = _claimOf(commit.spend, Hashes.commitBinding(commit, round, relayer));
        }
        if (taken != 0) _verify(claims, taken);

        _credits.pay(NATIVE, relayer, taken * RELAYER_FEE);
    }

    /// @inheritdoc IFairTraDEX
    function commitMarket(uint64 round, bytes32 marketHash) external payable nonReentrant {
        _requireRound(round);
        _requireTakingCommits();
        _requireValue(RESOLVER_FEE);
        require(marketHash != 0, EmptyCommitment());
        require(_sealedMarkets[msg.sender].round != round, AlreadyCommitted(msg.sender));
        require(_round.marketCommits < MAX_MARKETS, TooManyMarkets());

        _openIfIdle();
        ++_round.marketCommits;
        _sealedMarkets[msg.sender] = SealedMarket(uint40(round), bytes27(Hashes.commitment(round, marketHash)));

        emit MarketCommitted(round, msg.sender, marketHash);

        Payments.pull(QUOTE, MAKER_ESCROW);
    }

    /// @dev Leaves the proof for the caller to verify.
    function _commitUnlessStale(uint64 round, Commit calldata commit) private returns (bool taken) {
        _requireInputs(commit.spend);

        (uint256 serial, uint64 expiry) = (commit.spend.serial, commit.spend.expiry);
        if (isSpent(serial)) {
            emit CommitSkipped(round, serial, SkipReason.Spent);
        } else if (block.timestamp > expiry) {
            emit CommitSkipped(round, serial, SkipReason.Expired);
        } else if (_round.orderCommits == ORDERS_PER_ROUND) {
            emit CommitSkipped(round, serial, SkipReason.RoundFull);
        } else {
            _openIfIdle();
            ++_round.orderCommits;
            _serials[serial] = Hashes.commitment(round, commit.orderHash);
            emit OrderCommitted(round, serial, commit.orderHash, commit.memo);
            taken = true;
        }
    }

    /* REVEAL */

    /// @inheritdoc IFairTraDEX
    function revealOrder(Order calldata order, uint256 newLeaf) external payable nonReentrant {
        _requirePhase(Phase.Reveal);
        _requireValue(newLeaf == 0 ? 0 : LEAF_FEES);
        require(newLeaf < SCALAR_MODULUS, InvalidLeaf(newLeaf));
        uint64 round = _round.number;
        bytes32 commitment = Hashes.commitment(round, Hashes.orderHash(order, round, msg.sender));
        require(_serials[order.serial] == commitment, CommitmentMismatch());
        require(order.limit <= MAX_PRICE, InvalidPrice(order.limit));

        _serials[order.serial] = USED;
        uint256 amount = _enterOrder(order);
        bool renews = newLeaf != 0 && !_tree.isFull();
        if (renews) _tree.append(POSEIDON, newLeaf);
        _closeIfAllRevealed();

        if (renews) {
            Payments.pull(order.isBuy ? QUOTE : BASE, amount);
        } else {
            if (!order.isBuy) Payments.pull(BASE, amount);
            Payments.push(QUOTE, msg.sender, order.isBuy ? CLIENT_ESCROW - amount : CLIENT_ESCROW);
            _credits.pay(NATIVE, msg.sender, msg.value);
        }
    }

    /// @inheritdoc IFairTraDEX
    function revealMarket(Market calldata market) external nonReentrant {
        _requirePhase(Phase.Reveal);
        uint64 round = _round.number;
        bytes32 commitment = Hashes.commitment(round, Hashes.marketHash(market, round, msg.sender));
        require(_sealedMarkets[msg.sender].commitment == bytes27(commitment), CommitmentMismatch());
        BookMarket memory m = _checkAndClip(market);

        delete _sealedMarkets[msg.sender].commitment;
        uint16 index = _round.marketsRevealed++;
        _markets[index] = m;
        _seed = (index == 0 ? bytes32(0) : _seed) ^ keccak256(abi.encode(msg.sender, market.salt));

        emit MarketRevealed(round, index, msg.sender, m.bid, m.bidSize, m.offer, m.offerSize, market.salt);
        _closeIfAllRevealed();

        Payments.pull(BASE, m.offerSize);
        Payments.push(QUOTE, msg.sender, MAKER_ESCROW - m.bidSize);
    }

    /// @return The order's amount after clipping.
    function _enterOrder(Order calldata order) private returns (uint256) {
        uint112 amount = uint112(Math.min(order.amount, order.isBuy ? CLIENT_ESCROW : MAX_SELL));
        BookOrder memory o = BookOrder(msg.sender, order.isBuy, amount, uint48(order.limit), order.maxWidth);
        _bookHash = Book.extend(_revealedBookHash(), o);
        uint16 index = _round.ordersRevealed++;

        emit OrderRevealed(_round.number, index, msg.sender, order.serial, o.isBuy, amount, o.limit, o.maxWidth);
        return amount;
    }

    function _checkAndClip(Market calldata m) private view returns (BookMarket memory) {
        require(m.bid != 0 && m.bid <= MAX_PRICE, InvalidPrice(m.bid));
        require(m.offer != 0 && m.offer <= MAX_PRICE, InvalidPrice(m.offer));
        require(m.bid <= m.offer, CrossedMarket(m.bid, m.offer));

        uint256 atomValue = m.offer * TICK_NUMERATOR;
        uint256 bidSize = Math.min(m.bidSize, MAKER_ESCROW);
        uint256 offerSize = Math.min(m.offerSize, Math.divUp(MAKER_ESCROW * TICK_DENOMINATOR, atomValue));
        require(bidSize >= MIN_NOTIONAL, InvalidMarketSize(m.bidSize, m.offerSize));
        require(offerSize * atomValue >= MIN_NOTIONAL * TICK_DENOMINATOR, InvalidMarketSize(m.bidSize, m.offerSize));
        require(offerSize <= MAX_AMOUNT, InvalidMarketSize(m.bidSize, m.offerSize));

        return BookMarket(msg.sender, uint48(m.bid), uint48(m.offer), uint112(bidSize), uint112(offerSize));
    }

    function _revealedBookHash() private view returns (bytes32) {
        return _round.ordersRevealed == 0 ? bytes32(0) : _bookHash;
    }

    /* RESOLVE */

    /// @inheritdoc IFairTraDEX
    function resolve(uint64 round, uint64 price, uint64 cutoff, bytes calldata orders) external nonReentrant {
        _requireRound(round);
        _requirePhase(Phase.Closed);
        uint256 orderCount = Book.authenticate(orders, 0, _revealedBookHash());
        BookMarket[] memory markets = _revealedMarkets();
        Clearing.Outcome memory outcome = Clearing.chooseMarket(markets, _seed);
        Clearing.Tally memory book = outcome.tally(markets, orders, orderCount, price, cutoff);
        outcome.accept(book, _tick(), price, cutoff);

        uint256 fee = _resolvingFee();
        _outcome = outcome;
        _round.phase = Phase.Settling;
        (_round.ordersUnpaid, _round.marketsUnpaid) = (_round.ordersRevealed, _round.marketsRevealed);

        emit RoundResolved(round, price, cutoff, markets.length == 0 ? address(0) : markets[outcome.winner].maker);
        if (_tree.hasGrown()) _tree.checkpoint(POSEIDON, EMPTY_ROOTS);
        _finishIfAllPaid();

        _credits.pay(NATIVE, msg.sender, fee);
    }

    function _revealedMarkets() private view returns (BookMarket[] memory markets) {
        markets = new BookMarket[](_round.marketsRevealed);
        for (uint256 i; i < markets.length; ++i) {
            markets[i] = _markets[i];
        }
    }

    /* PAY OUT */

    /// @inheritdoc IFairTraDEX
    function settleOrders(uint64 round, bytes32 previous, bytes calldata orders) external nonReentrant {
        _requireRound(round);
        _requirePhase(Phase.Settling);
        require(orders.length != 0 && _round.ordersUnpaid != 0, NothingToSettle());
        uint256 count = Book.authenticate(orders, previous, _bookHash);

        uint256 first = _round.ordersUnpaid - count;
        _round.ordersUnpaid = uint16(first);
        if (first != 0) _bookHash = previous;

        (Clearing.Outcome memory outcome, Tick memory tick) = _terms();
        for (uint256 i; i < count; ++i) {
            _settleOrder(outcome, tick, Book.unpack(orders, i), first + i);
        }
        _finishIfAllPaid();

        _credits.pay(NATIVE, msg.sender, _settlingFee(count));
    }

    /// @inheritdoc IFairTraDEX
    function settleMarkets(uint64 round, uint32 count) external nonReentrant {
        _requireRound(round);
        _requirePhase(Phase.Settling);
        uint256 end = _round.marketsUnpaid;
        require(count != 0 && end != 0, NothingToSettle());

        uint256 first = Math.zeroFloorSub(end, count);
        _round.marketsUnpaid = uint16(first);

        (Clearing.Outcome memory outcome, Tick memory tick) = _terms();
        for (uint256 index = first; index < end; ++index) {
            _settleMarket(outcome, tick, _markets[index], index);
        }
        _finishIfAllPaid();

        _credits.pay(NATIVE, msg.sender, _settlingFee(end - first));
    }

    function _terms() private view returns (Clearing.Outcome memory, Tick memory) {
        return (_outcome, _tick());
    }

    function _settleOrder(Clearing.Outcome memory outcome, Tick memory tick, BookOrder memory order, uint256 index)
        private
    {
        (uint128 spent, uint128 received) = outcome.fillOrder(tick, order);
        uint128 refund = order.amount - spent;

        emit OrderSettled(_round.number, uint32(index), spent, received);

        _credits.pay(QUOTE, order.owner, order.isBuy ? refund : received);
        _credits.pay(BASE, order.owner, order.isBuy ? received : refund);
    }

    function _settleMarket(Clearing.Outcome memory outcome, Tick memory tick, BookMarket memory market, uint256 index)
        private
    {
        (uint128 bidSpent, uint128 bidReceived) = outcome.fillBid(tick, market, index);
        (uint128 offerSpent, uint128 offerReceived) = outcome.fillOffer(tick, market, index);

        emit MarketSettled(_round.number, uint32(index), bidSpent, bidReceived, offerSpent, offerReceived);

        _credits.pay(QUOTE, market.maker, market.bidSize - bidSpent + offerReceived);
        _credits.pay(BASE, market.maker, market.offerSize - offerSpent + bidReceived);
    }
}
