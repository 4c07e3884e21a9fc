// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {vm} from "../helpers/Vm.sol";

contract SettleMarketsTest is Fixture {
    function test_PaysTheWinnerAndFinishesTheRound() public {
        _closeUsualRound();
        _resolve(15, 15);
        _settleOrders(2);
        vm.expectEmit(address(dex));
        emit I.MarketSettled(1, 0, 0, 0, 0.3e18, 450e6);
        vm.expectEmit(address(dex));
        emit I.RoundFinished(1);
        _settleMarkets(type(uint32).max);

        _assertHolds(MAKER, FUNDS + 450e6, FUNDS - 0.3e18);
        vm.assertEq(KEEPER.balance, 3 * RESOLVER_FEE);
    }

    function test_RefundsAWiderMarketAndPaysFromTheEnd() public {
        _closeWith(_market(14, 15), _market(13, 15));
        _resolve(0, 0);
        _settleMarkets(1);

        _assertHolds(RIVAL, FUNDS, FUNDS);
        _assertHolds(address(dex), 6000e6, 4e18);
        vm.assertEq(dex.state().marketsUnpaid, 1);
    }

    function test_ASideThatCrossesTheWinnerTradesWithIt() public {
        _closeWith(_market(14, 15), _market(24, 24));
        _resolve(15, 0);
        _settleAll();

        // The rival won with a bid of 2,400, and had to buy all that the wider market offered.
        _assertHolds(MAKER, FUNDS + 6000e6, FUNDS - 4e18);
        _assertHolds(RIVAL, FUNDS - 6000e6, FUNDS + 4e18);
    }

    /// @dev The rival's bid takes the winner's whole offer. Were Bob's market left out, Alice would pay 18.
    function test_EveryMarketTradesOnceOneCrossesTheWinner() public {
        _closeAroundAWinnerAt15(_market(23, 24));
        _resolve(16, 16);
        _settleAll();

        _assertHolds(ALICE, FUNDS, FUNDS + 0.625e18);
        _assertHolds(BOB, FUNDS + 600e6, FUNDS - 0.375e18);
    }

    function test_OnlyTheWinnerTradesWhenAnotherMarketMerelyTouchesIt() public {
        _closeAroundAWinnerAt15(_market(15, 24));
        _resolve(15, 15);
        _settleAll();

        _assertHolds(ALICE, FUNDS, FUNDS + 0.666666666666666666e18);
        _assertHolds(BOB, FUNDS, FUNDS);
        _assertHolds(RIVAL, FUNDS, FUNDS);
    }

    function test_RefusesToPayNothingOrToPayTwice() public {
        _closeUsualRound();
        _resolve(15, 15);
        _expect(I.NothingToSettle.selector);
        dex.settleMarkets(1, 0);
        _settleMarkets(1);
        _expect(I.NothingToSettle.selector);
        dex.settleMarkets(1, 1);
    }

    function test_NeedsItsOwnRoundResolved() public {
        _closeUsualRound();
        _expect(I.WrongRound.selector, abi.encode(1, 2));
        dex.settleMarkets(2, 1);
        _expectPhase(I.Phase.Closed);
        dex.settleMarkets(1, 1);
    }

    /// @dev Alice buys with 1,000 USDC at market, and Bob makes an honest market of 14 to 16.
    function _closeAroundAWinnerAt15(I.Market memory rivals) private {
        I.Order memory buy = _commit(ALICE, _order(true, ESCROW, 0));
        I.Market memory honest = _commit(BOB, _market(14, 16));
        _closeWith(_market(15, 15), rivals);
        _reveal(ALICE, buy);
        _reveal(BOB, honest);
    }

    function _closeWith(I.Market memory makers, I.Market memory rivals) private {
        _commit(MAKER, makers);
        _commit(RIVAL, rivals);
        _endCommits();
        _reveal(MAKER, makers);
        _reveal(RIVAL, rivals);
    }
}
