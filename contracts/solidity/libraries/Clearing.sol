// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {FixedPointMathLib as Math} from "solady/utils/FixedPointMathLib.sol";

import {IFairTraDEX} from "../IFairTraDEX.sol";
import {Book, BookMarket, BookOrder} from "./Book.sol";

uint256 constant MAX_PRICE = type(uint48).max;

/// @notice The price step, in quote atoms over base atoms.
struct Tick {
    uint256 numerator;
    uint256 denominator;
}

/// @title Checks a proposed clearing price in one pass over the book, and works out the fills.
/// @dev The two sides are compared by *value*: quote atoms times the tick's denominator, which is a whole
/// number for any amount of base too. A side's amounts sum to less than 2^124, so values are below 2^252.
library Clearing {
    enum Rationed {
        Neither,
        Buys,
        Sells
    }

    /// @notice All that is needed to fill any order of a resolved round.
    struct Outcome {
        /// Zero if nothing trades.
        uint48 price;
        /// The winning market's prices and index. All are zero if there is no market.
        uint48 bid;
        uint48 offer;
        uint16 winner;
        /// Whether another market crosses the winner. Then every market joins the book, and otherwise only the winner.
        bool isCrossed;
        /// The longer side, and the limit of its first level that does not fit.
        Rationed rationed;
        uint48 cutoff;
        /// That level's amount, and the value that is left for it.
        uint256 levelAmount;
        uint256 levelVolume;
    }

    /// @dev One side of the book, summed around a proposal.
    struct Side {
        uint256 pricePriority;
        uint256 cutoffPriority;
        uint256 topPriority;
        /// The orders that accept the price, and those of them whose limit is the price.
        uint256 accepting;
        uint256 atPrice;
        /// The orders that miss the price by one tick.
        uint256 oneTickShort;
        /// Of those that accept the price, the ones filled before the cutoff level, and that level.
        uint256 beforeCutoff;
        uint256 atCutoff;
    }

    /// @dev Both sides, and the range of candidate prices.
    struct Tally {
        Side buys;
        Side sells;
        uint256 lowest;
        uint256 highest;
    }

    uint256 private constant ANY_WIDTH = type(uint32).max;
    uint256 private constant MILLION = 1e6;

    /// @notice Starts an outcome with the tightest of `markets`. Among equals, `seed` decides.
    function chooseMarket(BookMarket[] memory markets, bytes32 seed) internal pure returns (Outcome memory outcome) {
        if (markets.length == 0) return outcome;

        uint256 best = 0;
        for (uint256 i = 1; i < markets.length; ++i) {
            if (_outranks(markets[i], markets[best], seed)) best = i;
        }
        (outcome.winner, outcome.bid, outcome.offer) = (uint16(best), markets[best].bid, markets[best].offer);

        for (uint256 i; i < markets.length && !outcome.isCrossed; ++i) {
            outcome.isCrossed = markets[i].bid > outcome.offer || markets[i].offer < outcome.bid;
        }
    }

    /// @notice Sums the orders that take part around a proposal. `self` comes from `chooseMarket`.
    function tally(
        Outcome memory self,
        BookMarket[] memory markets,
        bytes calldata orders,
        uint256 orderCount,
        uint64 price,
        uint64 cutoff
    ) internal pure returns (Tally memory book) {
        (book.buys.pricePriority, book.buys.cutoffPriority) = (_priority(true, price), _priority(true, cutoff));
        (book.sells.pricePriority, book.sells.cutoffPriority) = (_priority(false, price), _priority(false, cutoff));
        (book.lowest, book.highest) = (1, MAX_PRICE);
        if (markets.length != 0) (book.lowest, book.highest) = (self.bid, self.offer);

        for (uint256 i; i < markets.length; ++i) {
            if (_admitsMarket(self, i)) _addMarket(book, markets[i]);
        }
        for (uint256 i; i < orderCount; ++i) {
            BookOrder memory order = Book.unpack(orders, i);
            if (_admitsOrder(self, order)) _add(book, order.isBuy, order.limit, order.amount);
        }
    }

    /// @notice Completes `self` with the proposal that `book` was summed around, or reverts if it is wrong.
    function accept(Outcome memory self, Tally memory book, Tick memory tick, uint64 price, uint64 cutoff)
        internal
        pure
    {
        require(price == 0 ? !_crosses(book) : _isBestPrice(book, tick, price), IFairTraDEX.WrongPrice(price));
        self.price = uint48(price);

        uint256 demand = book.buys.accepting * _unitValue(tick, price, true);
        uint256 supply = book.sells.accepting * _unitValue(tick, price, false);
        if (price == 0 || demand == supply) {
            require(cutoff == 0, IFairTraDEX.WrongCutoff(cutoff));
            // Never read. Zeros would empty two storage slots for the next round to fill again.
            (self.levelAmount, self.levelVolume) = (1, 1);
        } else {
            self.rationed = demand > supply ? Rationed.Buys : Rationed.Sells;
            Side memory longer = demand > supply ? book.buys : book.sells;
            _ration(self, longer, _unitValue(tick, price, demand > supply), Math.min(demand, supply), cutoff);
        }
    }

    /// @notice What a client's order spends and receives.
    function fillOrder(Outcome memory self, Tick memory tick, BookOrder memory order)
        internal
        pure
        returns (uint128 spent, uint128 received)
    {
        if (_admitsOrder(self, order)) return _fill(self, tick, order.isBuy, order.limit, order.amount);
    }

    /// @notice What the bid of the market at `index` spends and receives.
    function fillBid(Outcome memory self, Tick memory tick, BookMarket memory market, uint256 index)
        internal
        pure
        returns (uint128 spent, uint128 received)
    {
        if (_admitsMarket(self, index)) return _fill(self, tick, true, market.bid, market.bidSize);
    }

    /// @notice What the offer of the market at `index` spends and receives.
    function fillOffer(Outcome memory self, Tick memory tick, BookMarket memory market, uint256 index)
        internal
        pure
        returns (uint128 spent, uint128 received)
    {
        if (_admitsMarket(self, index)) return _fill(self, tick, false, market.offer, market.offerSize);
    }

    /* WHO TAKES PART */

    function _outranks(BookMarket memory a, BookMarket memory b, bytes32 seed) private pure returns (bool) {
        (uint256 widthA, uint256 widthB) = (uint256(a.offer) * b.bid, uint256(b.offer) * a.bid);
        if (widthA != widthB) return widthA < widthB;
        return keccak256(abi.encode(seed, a.maker)) > keccak256(abi.encode(seed, b.maker));
    }

    function _admitsOrder(Outcome memory self, BookOrder memory order) private pure returns (bool) {
        if (self.bid == 0) return order.maxWidth == ANY_WIDTH && order.limit != 0;
        return order.maxWidth == ANY_WIDTH || self.offer * MILLION <= self.bid * (MILLION + order.maxWidth);
    }

    function _admitsMarket(Outcome memory self, uint256 index) private pure returns (bool) {
        return self.isCrossed || index == self.winner;
    }

    /* THE PRICE */

    /// @dev Ranks a side's limits in the order they are filled: market orders, then the most generous.
    /// An order accepts a price exactly when its priority is at least that price's.
    function _priority(bool isBuy, uint256 limit) private pure returns (uint256) {
        return isBuy && limit != 0 ? limit : type(uint256).max - limit;
    }

    /// @dev The value of one atom of what a buy or a sell spends.
    function _unitValue(Tick memory tick, uint256 price, bool isBuy) private pure returns (uint256) {
        return isBuy ? tick.denominator : price * tick.numerator;
    }

    function _addMarket(Tally memory book, BookMarket memory market) private pure {
        _add(book, true, market.bid, market.bidSize);
        _add(book, false, market.offer, market.offerSize);
        book.lowest = Math.min(book.lowest, market.bid);
        book.highest = Math.max(book.highest, market.offer);
    }

    function _add(Tally memory book, bool isBuy, uint256 limit, uint256 amount) private pure {
        if (amount == 0) return;

        Side memory side = isBuy ? book.buys : book.sells;
        uint256 priority = _priority(isBuy, limit);
        if (priority > side.topPriority) side.topPriority = priority;

        if (priority >= side.pricePriority) {
            side.accepting += amount;
            if (priority == side.pricePriority) side.atPrice += amount;
            if (priority > side.cutoffPriority) side.beforeCutoff += amount;
            if (priority == side.cutoffPriority) side.atCutoff += amount;
        } else if (priority + 1 == side.pricePriority) {
            side.oneTickShort += amount;
        }
    }

    /// @dev Whether both a buy and a sell accept some candidate. An empty side accepts none.
    function _crosses(Tally memory book) private pure returns (bool) {
        uint256 lowestSell = type(uint256).max - book.sells.topPriority;
        return Math.max(book.lowest, lowestSell) <= Math.min(book.highest, book.buys.topPriority);
    }

    /// @dev Demand never rises with the price and supply rises strictly, so a price that trades and beats
    /// its neighbours beats every candidate. A tie goes to the lower price.
    function _isBestPrice(Tally memory book, Tick memory tick, uint256 price) private pure returns (bool) {
        (Side memory buys, Side memory sells) = (book.buys, book.sells);
        if (price < book.lowest || price > book.highest || buys.accepting == 0 || sells.accepting == 0) return false;

        uint256[2] memory here = _score(tick, price, buys.accepting, sells.accepting);
        uint256[2] memory below =
            _score(tick, price - 1, buys.accepting + buys.oneTickShort, sells.accepting - sells.atPrice);
        uint256[2] memory above =
            _score(tick, price + 1, buys.accepting - buys.atPrice, sells.accepting + sells.oneTickShort);

        return (price == book.lowest || _beats(here, below)) && (price == book.highest || !_beats(above, here));
    }

    /// @return The volume and the imbalance at `price`.
    function _score(Tick memory tick, uint256 price, uint256 buys, uint256 sells)
        private
        pure
        returns (uint256[2] memory)
    {
        (uint256 demand, uint256 supply) =
            (buys * _unitValue(tick, price, true), sells * _unitValue(tick, price, false));
        return [Math.min(demand, supply), Math.dist(demand, supply)];
    }

    function _beats(uint256[2] memory a, uint256[2] memory b) private pure returns (bool) {
        return a[0] != b[0] ? a[0] > b[0] : a[1] < b[1];
    }

    /* THE FILLS */

    /// @dev The cutoff is right when the levels before it fit into `volume`, and no longer do with it.
    function _ration(Outcome memory self, Side memory longer, uint256 unitValue, uint256 volume, uint64 cutoff)
        private
        pure
    {
        uint256 taken = longer.beforeCutoff * unitValue;
        require(taken <= volume, IFairTraDEX.WrongCutoff(cutoff));
        require(taken + longer.atCutoff * unitValue > volume, IFairTraDEX.WrongCutoff(cutoff));

        (self.cutoff, self.levelAmount, self.levelVolume) = (uint48(cutoff), longer.atCutoff, volume - taken);
    }

    /// @dev Rounds what is spent up and what is received down. Neither passes the sum of a side's amounts.
    function _fill(Outcome memory self, Tick memory tick, bool isBuy, uint256 limit, uint256 amount)
        private
        pure
        returns (uint128 spent, uint128 received)
    {
        if (self.price == 0 || _priority(isBuy, limit) < _priority(isBuy, self.price)) return (0, 0);

        uint256 spentUnit = _unitValue(tick, self.price, isBuy);
        uint256 receivedUnit = _unitValue(tick, self.price, !isBuy);
        bool isRationed = self.rationed == (isBuy ? Rationed.Buys : Rationed.Sells);

        if (!isRationed || _priority(isBuy, limit) > _priority(isBuy, self.cutoff)) {
            return (uint128(amount), uint128(amount * spentUnit / receivedUnit));
        }
        if (limit == self.cutoff) {
            spent = uint128(Math.fullMulDivUp(amount, self.levelVolume, self.levelAmount * spentUnit));
            received = uint128(Math.fullMulDiv(amount, self.levelVolume, self.levelAmount * receivedUnit));
        }
    }
}
