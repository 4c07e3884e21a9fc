// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {vm} from "../helpers/Vm.sol";

contract RevealMarketTest is Fixture {
    uint128 private constant HUGE = type(uint128).max;

    function test_FundsBothSidesAndReturnsTheRestOfTheEscrow() public {
        I.Market memory market = _committed(_market(14, 15));
        vm.expectEmit(address(dex));
        emit I.MarketRevealed(1, 0, MAKER, 14, 6000e6, 15, 4e18, market.salt);
        vm.expectEmit(address(dex));
        emit I.RoundClosed(1, 0, 0);
        _reveal(MAKER, market);
        _assertHolds(MAKER, FUNDS - 6000e6, FUNDS - 4e18);
    }

    function test_ClipsBothSidesToTheEscrowRoundingUp() public {
        _reveal(MAKER, _committed(I.Market(15, HUGE, 15, HUGE, 0)));
        _assertHolds(address(dex), MAKER_ESCROW, 6.666666666666666667e18);
    }

    function test_TakesSidesWorthExactlyTheNotional() public {
        _reveal(MAKER, _committed(I.Market(1, Q, 20, 2e18, 0)));
        _assertHolds(address(dex), Q, 2e18);
    }

    function test_RefusesASmallBid() public {
        _assertRefused(I.Market(1, Q - 1, 20, HUGE, 0), I.InvalidMarketSize.selector, abi.encode(Q - 1, HUGE));
    }

    function test_RefusesASmallOffer() public {
        _assertRefused(I.Market(1, HUGE, 20, 2e18 - 1, 0), I.InvalidMarketSize.selector, abi.encode(HUGE, 2e18 - 1));
    }

    function test_RefusesAnOfferTooLargeToSum() public {
        config.tickDenominator = 2 ** 100;
        config.minNotional = 1;
        _deploy();
        _assertRefused(I.Market(1, Q, 1, 2 ** 112, 0), I.InvalidMarketSize.selector, abi.encode(Q, 2 ** 112));
    }

    function test_RefusesABidOfZero() public {
        _assertRefused(_market(0, 15), I.InvalidPrice.selector, abi.encode(0));
    }

    function test_RefusesAnOfferOfZero() public {
        _assertRefused(_market(15, 0), I.InvalidPrice.selector, abi.encode(0));
    }

    function test_RefusesABidAboveTheHighestPrice() public {
        _assertRefused(_market(MAX_PRICE + 1, MAX_PRICE + 2), I.InvalidPrice.selector, abi.encode(MAX_PRICE + 1));
    }

    function test_RefusesAnOfferAboveTheHighestPrice() public {
        _assertRefused(_market(MAX_PRICE, MAX_PRICE + 1), I.InvalidPrice.selector, abi.encode(MAX_PRICE + 1));
    }

    function test_RefusesABidAboveTheOffer() public {
        _assertRefused(_market(16, 15), I.CrossedMarket.selector, abi.encode(16, 15));
    }

    function test_WaitsForTheEndOfTheCommits() public {
        I.Market memory market = _commit(MAKER, _market(14, 15));
        _expectPhase(I.Phase.Commit);
        dex.revealMarket(market);
    }

    function test_TakesOnlyTheSealedMarketFromItsMakerOnce() public {
        I.Market memory market = _market(14, 15);
        vm.prank(RIVAL);
        dex.commitMarket{value: RESOLVER_FEE}(1, _marketHash(1, MAKER, market));
        _committed(market);

        _assertMismatch(RIVAL, market);
        _assertMismatch(MAKER, _market(13, 15));
        _reveal(MAKER, market);
        _assertMismatch(MAKER, market);
    }

    function test_RefusesAMarketSealedForALaterRound() public {
        I.Market memory market = _market(14, 15);
        vm.prank(RIVAL);
        dex.commitMarket{value: RESOLVER_FEE}(1, _marketHash(2, RIVAL, market));
        _forceClose();
        _resolve(0, 0);

        _committed(market);
        _assertMismatch(RIVAL, market);
    }

    function _committed(I.Market memory market) private returns (I.Market memory) {
        _commit(MAKER, market);
        _endCommits();
        return market;
    }

    function _assertRefused(I.Market memory market, bytes4 selector, bytes memory arguments) private {
        _committed(market);
        _expect(selector, arguments);
        vm.prank(MAKER);
        dex.revealMarket(market);
    }

    function _assertMismatch(address sender, I.Market memory market) private {
        _expect(I.CommitmentMismatch.selector);
        vm.prank(sender);
        dex.revealMarket(market);
    }
}
