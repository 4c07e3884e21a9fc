// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {FixedPointMathLib as Math} from "solady/utils/FixedPointMathLib.sol";

import {IFairTraDEX as I} from "../IFairTraDEX.sol";
import {Config} from "../Instance.sol";
import {Store} from "../Store.sol";
import {Book, BookMarket, BookOrder} from "../libraries/Book.sol";
import {Clearing, Tick} from "../libraries/Clearing.sol";
import {NoteTree} from "../libraries/NoteTree.sol";
import {NATIVE, Payments} from "../libraries/Payments.sol";
import {Rounds} from "../libraries/Rounds.sol";

/// @title Accepts a closed round's clearing price, and pays the round out.
/// @dev Each external function is the body of the exchange's function of the same name.
library Settlement {
    using Clearing for Clearing.Outcome;
    using NoteTree for NoteTree.Tree;
    using Payments for Payments.Credits;
    using Rounds for Rounds.Round;

    /// @dev What every payout of a round needs, read once.
    struct Terms {
        uint64 round;
        address base;
        address quote;
        Tick tick;
        Clearing.Outcome outcome;
    }

    /* RESOLVE */

    function resolve(
        Store storage s,
        Config calldata c,
        uint64 round,
        uint64 price,
        uint64 cutoff,
        bytes calldata orders
    ) external {
        s.round.requireNumber(round);
        s.round.requirePhase(I.Phase.Closed);
        address winner = _acceptProposal(s, _tick(c), price, cutoff, orders);

        uint256 fee = s.round.resolvingFee(c.resolverFee);
        s.round.startSettling();

        emit I.RoundResolved(round, price, cutoff, winner);
        if (s.ledger.tree.hasGrown()) s.ledger.tree.checkpoint(c.poseidon, c.emptyRoots);
        _finishIfAllPaid(s);

        s.credits.pay(NATIVE, msg.sender, fee);
    }

    /// @dev Stores the round's outcome, or reverts if the proposal is wrong.
    /// @return winner The maker of the tightest market, or zero if there is none.
    function _acceptProposal(Store storage s, Tick memory tick, uint64 price, uint64 cutoff, bytes calldata orders)
        private
        returns (address winner)
    {
        uint256 orderCount = Book.authenticate(orders, 0, s.round.ordersRevealed == 0 ? bytes32(0) : s.bookHash);
        BookMarket[] memory markets = _revealedMarkets(s);
        Clearing.Outcome memory outcome = Clearing.chooseMarket(markets, s.seed);
        Clearing.Tally memory book = outcome.tally(markets, orders, orderCount, price, cutoff);
        outcome.accept(book, tick, price, cutoff);

        s.outcome = outcome;
        return markets.length == 0 ? address(0) : markets[outcome.winner].maker;
    }

    function _revealedMarkets(Store storage s) private view returns (BookMarket[] memory markets) {
        markets = new BookMarket[](s.round.marketsRevealed);
        for (uint256 i; i < markets.length; ++i) {
            markets[i] = s.markets[i];
        }
    }

    /* PAY OUT */

    function settleOrders(Store storage s, Config calldata c, uint64 round, bytes32 previous, bytes calldata orders)
        external
    {
        s.round.requireNumber(round);
        s.round.requirePhase(I.Phase.Settling);
        require(orders.length != 0 && s.round.ordersUnpaid != 0, I.NothingToSettle());
        uint256 count = Book.authenticate(orders, previous, s.bookHash);

        uint256 first = s.round.ordersUnpaid - count;
        s.round.ordersUnpaid = uint16(first);
        if (first != 0) s.bookHash = previous;

        Terms memory terms = _terms(s, c);
        for (uint256 i; i < count; ++i) {
            _settleOrder(s, terms, Book.unpack(orders, i), first + i);
        }
        _finishIfAllPaid(s);

        s.credits.pay(NATIVE, msg.sender, Rounds.settlingFee(count, c.resolverFee));
    }

    function settleMarkets(Store storage s, Config calldata c, uint64 round, uint32 count) external {
        s.round.requireNumber(round);
        s.round.requirePhase(I.Phase.Settling);
        uint256 end = s.round.marketsUnpaid;
        require(count != 0 && end != 0, I.NothingToSettle());

        uint256 first = Math.zeroFloorSub(end, count);
        s.round.marketsUnpaid = uint16(first);

        Terms memory terms = _terms(s, c);
        for (uint256 index = first; index < end; ++index) {
            _settleMarket(s, terms, s.markets[index], index);
        }
        _finishIfAllPaid(s);

        s.credits.pay(NATIVE, msg.sender, Rounds.settlingFee(end - first, c.resolverFee));
    }

    function _settleOrder(Store storage s, Terms memory terms, BookOrder memory order, uint256 index) private {
        (uint128 spent, uint128 received) = terms.outcome.fillOrder(terms.tick, order);
        uint128 refund = order.amount - spent;

        emit I.OrderSettled(terms.round, uint32(index), spent, received);

        s.credits.pay(terms.quote, order.owner, order.isBuy ? refund : received);
        s.credits.pay(terms.base, order.owner, order.isBuy ? received : refund);
    }

    function _settleMarket(Store storage s, Terms memory terms, BookMarket memory market, uint256 index) private {
        (uint128 bidSpent, uint128 bidReceived) = terms.outcome.fillBid(terms.tick, market, index);
        (uint128 offerSpent, uint128 offerReceived) = terms.outcome.fillOffer(terms.tick, market, index);

        emit I.MarketSettled(terms.round, uint32(index), bidSpent, bidReceived, offerSpent, offerReceived);

        s.credits.pay(terms.quote, market.maker, market.bidSize - bidSpent + offerReceived);
        s.credits.pay(terms.base, market.maker, market.offerSize - offerSpent + bidReceived);
    }

    function _finishIfAllPaid(Store storage s) private {
        if (s.round.ordersUnpaid != 0 || s.round.marketsUnpaid != 0) return;

        uint40 finished = s.round.number;
        delete s.round;
        s.round.number = finished + 1;
        emit I.RoundFinished(finished);
    }

    function _terms(Store storage s, Config calldata c) private view returns (Terms memory) {
        return Terms(s.round.number, c.base, c.quote, _tick(c), s.outcome);
    }

    function _tick(Config calldata c) private pure returns (Tick memory) {
        return Tick(c.tickNumerator, c.tickDenominator);
    }
}
