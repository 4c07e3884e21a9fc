// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {BookMarket, BookOrder} from "../../contracts/solidity/libraries/Book.sol";

uint32 constant ANY = type(uint32).max;

/// @title The clearing rules by brute force: every tick is tried, and every level filled in turn.
library Model {
    /// @dev No price in a book given to the model is above this.
    uint256 internal constant TOP = 24;

    struct Book {
        BookOrder[] orders;
        BookMarket[] markets;
        bytes32 seed;
        uint256 numerator;
        uint256 denominator;
    }

    struct Entry {
        bool isBuy;
        uint256 amount;
        uint256 limit;
        bool takesPart;
        uint256 spent;
        uint256 received;
    }

    /// @dev `entries` are the orders, then each market's bid and offer.
    struct Result {
        uint64 price;
        uint64 cutoff;
        uint256 winner;
        Entry[] entries;
    }

    function clear(Book memory book) internal pure returns (Result memory result) {
        result.winner = _winner(book);
        result.entries = _entries(book, result.winner);

        (uint256 volume, uint256 imbalance) = (0, 0);
        for (uint64 price = 1; price <= TOP; ++price) {
            if (!_isCandidate(book, result.entries, price)) continue;
            uint256 demand = _sum(result.entries, true, price) * book.denominator;
            uint256 supply = _sum(result.entries, false, price) * price * book.numerator;
            (uint256 v, uint256 i) = demand < supply ? (demand, supply - demand) : (supply, demand - supply);
            if (v > volume || (v == volume && i < imbalance)) (result.price, volume, imbalance) = (price, v, i);
        }
        if (volume == 0) return result;

        uint256 baseValue = result.price * book.numerator;
        _fillSide(result, true, volume, [book.denominator, baseValue]);
        _fillSide(result, false, volume, [baseValue, book.denominator]);
    }

    function pack(BookOrder memory o) internal pure returns (bytes memory) {
        return abi.encodePacked(o.owner, o.isBuy, o.amount, o.limit, o.maxWidth);
    }

    function _winner(Book memory book) private pure returns (uint256 winner) {
        (uint256 least, bytes32 rank) = (type(uint256).max, bytes32(0));
        for (uint256 i; i < book.markets.length; ++i) {
            BookMarket memory m = book.markets[i];
            // Exact enough: two different ratios of such small prices differ by far more than 10^-18.
            uint256 width = uint256(m.offer) * 1e18 / m.bid;
            bytes32 own = keccak256(abi.encode(book.seed, m.maker));
            if (width < least || (width == least && own > rank)) (winner, least, rank) = (i, width, own);
        }
    }

    function _entries(Book memory book, uint256 winner) private pure returns (Entry[] memory entries) {
        uint256 n = book.orders.length;
        entries = new Entry[](n + 2 * book.markets.length);
        BookMarket memory best;
        if (book.markets.length != 0) best = book.markets[winner];

        for (uint256 i; i < n; ++i) {
            BookOrder memory o = book.orders[i];
            bool tightEnough = uint256(best.offer) * 1e6 <= best.bid * (1e6 + uint256(o.maxWidth));
            bool takesPart = best.bid == 0 ? o.maxWidth == ANY && o.limit != 0 : o.maxWidth == ANY || tightEnough;
            entries[i] = Entry(o.isBuy, o.amount, o.limit, takesPart, 0, 0);
        }
        bool admitsAll = _isCrossed(book.markets, best);
        for (uint256 i; i < book.markets.length; ++i) {
            BookMarket memory m = book.markets[i];
            entries[n + 2 * i] = Entry(true, m.bidSize, m.bid, admitsAll || i == winner, 0, 0);
            entries[n + 2 * i + 1] = Entry(false, m.offerSize, m.offer, admitsAll || i == winner, 0, 0);
        }
    }

    function _isCrossed(BookMarket[] memory markets, BookMarket memory best) private pure returns (bool) {
        (uint256 highestBid, uint256 lowestOffer) = (0, TOP);
        for (uint256 i; i < markets.length; ++i) {
            (highestBid, lowestOffer) = (Math.max(highestBid, markets[i].bid), Math.min(lowestOffer, markets[i].offer));
        }
        return highestBid > best.offer || lowestOffer < best.bid;
    }

    function _isCandidate(Book memory book, Entry[] memory entries, uint256 price) private pure returns (bool) {
        (bool below, bool above) = (false, false);
        for (uint256 i = book.orders.length; i < entries.length; ++i) {
            below = below || (entries[i].takesPart && entries[i].limit <= price);
            above = above || (entries[i].takesPart && entries[i].limit >= price);
        }
        return book.markets.length == 0 || (below && above);
    }

    function _sum(Entry[] memory entries, bool isBuy, uint256 price) private pure returns (uint256 sum) {
        for (uint256 i; i < entries.length; ++i) {
            if (_trades(entries[i], isBuy, price)) sum += entries[i].amount;
        }
    }

    function _trades(Entry memory e, bool isBuy, uint256 price) private pure returns (bool) {
        return e.takesPart && e.isBuy == isBuy && (e.limit == 0 || (isBuy ? e.limit >= price : e.limit <= price));
    }

    /// @param values What an atom that is spent, and an atom that is received, count towards the volume.
    function _fillSide(Result memory result, bool isBuy, uint256 left, uint256[2] memory values) private pure {
        for (uint256 step; step <= TOP; ++step) {
            uint256 limit = isBuy && step != 0 ? TOP + 1 - step : step;
            uint256 level;
            for (uint256 i; i < result.entries.length; ++i) {
                Entry memory e = result.entries[i];
                if (e.limit == limit && _trades(e, isBuy, result.price)) level += e.amount;
            }
            if (level == 0) continue;

            uint256 share = Math.min(left, level * values[0]);
            for (uint256 i; i < result.entries.length; ++i) {
                Entry memory e = result.entries[i];
                if (e.limit != limit || !_trades(e, isBuy, result.price)) continue;
                e.spent = Math.mulDiv(e.amount, share, level * values[0], Math.Rounding.Ceil);
                e.received = Math.mulDiv(e.amount, share, level * values[1]);
            }
            if (share < level * values[0]) {
                result.cutoff = uint64(limit);
                return;
            }
            left -= share;
        }
    }
}
