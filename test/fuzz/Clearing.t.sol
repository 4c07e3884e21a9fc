// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {BookMarket, BookOrder} from "../../contracts/solidity/libraries/Book.sol";
import {Clearing, Tick} from "../../contracts/solidity/libraries/Clearing.sol";
import {ANY, Model} from "../helpers/Model.sol";
import {vm} from "../helpers/Vm.sol";

/// @notice Clears a book as `resolve` and the payouts do, without an exchange around it.
contract ClearingHarness {
    using Clearing for Clearing.Outcome;

    function resolve(Model.Book memory book, bytes calldata orders, uint64 price, uint64 cutoff)
        external
        pure
        returns (Clearing.Outcome memory outcome)
    {
        outcome = Clearing.chooseMarket(book.markets, book.seed);
        Clearing.Tally memory tally = outcome.tally(book.markets, orders, book.orders.length, price, cutoff);
        outcome.accept(tally, Tick(book.numerator, book.denominator), price, cutoff);
    }
}

contract ClearingFuzzTest {
    using Clearing for Clearing.Outcome;

    ClearingHarness private immutable HARNESS = new ClearingHarness();

    function testFuzz_AcceptsThePriceOfTheBruteForceAndNoOther(uint256 entropy) public view {
        (Model.Book memory book, bytes memory packed) = _randomBook(entropy);
        Model.Result memory right = Model.clear(book);

        for (uint64 price; price <= Model.TOP + 1; ++price) {
            bytes memory expected =
                price == right.price ? bytes("") : abi.encodeWithSelector(I.WrongPrice.selector, price);
            vm.assertEq(_refusal(book, packed, price, right.cutoff), expected);
        }
    }

    function testFuzz_AcceptsTheCutoffOfTheBruteForceAndNoOther(uint256 entropy) public view {
        (Model.Book memory book, bytes memory packed) = _randomBook(entropy);
        Model.Result memory right = Model.clear(book);

        for (uint64 cutoff; cutoff <= Model.TOP + 1; ++cutoff) {
            bytes memory expected =
                cutoff == right.cutoff ? bytes("") : abi.encodeWithSelector(I.WrongCutoff.selector, cutoff);
            vm.assertEq(_refusal(book, packed, right.price, cutoff), expected);
        }
    }

    function testFuzz_FillsAsTheBruteForceDoesAndPaysNoMoreThanIsSpent(uint256 entropy) public view {
        (Model.Book memory book, bytes memory packed) = _randomBook(entropy);
        Model.Result memory right = Model.clear(book);
        Clearing.Outcome memory outcome = HARNESS.resolve(book, packed, right.price, right.cutoff);
        vm.assertEq(outcome.winner, right.winner);

        // Quote, then base.
        uint256[2] memory taken;
        uint256[2] memory paid;
        for (uint256 i; i < right.entries.length; ++i) {
            Model.Entry memory entry = right.entries[i];
            (uint256 spent, uint256 received) = _fill(book, outcome, i);
            vm.assertEq(abi.encode(spent, received), abi.encode(entry.spent, entry.received));
            vm.assertLe(spent, entry.amount);
            taken[entry.isBuy ? 0 : 1] += spent;
            paid[entry.isBuy ? 1 : 0] += received;
        }
        vm.assertLe(paid[0], taken[0]);
        vm.assertLe(paid[1], taken[1]);
    }

    function _fill(Model.Book memory book, Clearing.Outcome memory outcome, uint256 entry)
        private
        pure
        returns (uint128, uint128)
    {
        Tick memory tick = Tick(book.numerator, book.denominator);
        if (entry < book.orders.length) return outcome.fillOrder(tick, book.orders[entry]);

        uint256 side = entry - book.orders.length;
        BookMarket memory market = book.markets[side / 2];
        return side % 2 == 0 ? outcome.fillBid(tick, market, side / 2) : outcome.fillOffer(tick, market, side / 2);
    }

    function _refusal(Model.Book memory book, bytes memory packed, uint64 price, uint64 cutoff)
        private
        view
        returns (bytes memory refusal)
    {
        try HARNESS.resolve(book, packed, price, cutoff) {}
        catch (bytes memory reason) {
            // A revert without data must not pass for an acceptance.
            refusal = reason.length == 0 ? bytes("no data") : reason;
        }
    }

    /// @dev Most books have tiny amounts and few prices, so that ties and exact fits are common. The rest
    /// have the largest amounts and ticks.
    function _randomBook(uint256 entropy) private pure returns (Model.Book memory book, bytes memory packed) {
        uint256[1] memory dice = [entropy];
        bool isHuge = _roll(dice, 4) == 0;
        uint256 amounts = isHuge ? 2 ** 112 - 1 : 12;
        uint256 prices = _roll(dice, 2) == 0 ? 5 : Model.TOP;
        book.seed = bytes32(entropy);
        book.numerator = 1 + _roll(dice, isHuge ? 2 ** 80 - 1 : 2);
        book.denominator = 1 + _roll(dice, isHuge ? 2 ** (84 + 28 * _roll(dice, 2)) - 1 : 2 * prices);

        book.orders = new BookOrder[](_roll(dice, 10));
        for (uint256 i; i < book.orders.length; ++i) {
            BookOrder memory order = book.orders[i];
            (order.isBuy, order.amount) = (_roll(dice, 2) == 0, uint112(_roll(dice, amounts + 1)));
            order.limit = _roll(dice, 4) == 0 ? 0 : uint48(1 + _roll(dice, prices));
            order.maxWidth = _roll(dice, 3) == 0 ? uint32(250_000 * _roll(dice, 5)) : ANY;
            packed = bytes.concat(packed, Model.pack(order));
        }

        book.markets = new BookMarket[](_roll(dice, 6));
        for (uint160 i; i < book.markets.length; ++i) {
            BookMarket memory market = book.markets[i];
            (market.maker, market.bid) = (address(i + 1), uint48(1 + _roll(dice, prices)));
            market.offer = market.bid + uint48(_roll(dice, prices + 1 - market.bid));
            (market.bidSize, market.offerSize) = (uint112(1 + _roll(dice, amounts)), uint112(1 + _roll(dice, amounts)));
        }
    }

    function _roll(uint256[1] memory dice, uint256 sides) private pure returns (uint256) {
        dice[0] = uint256(keccak256(abi.encode(dice[0])));
        return dice[0] % sides;
    }
}
