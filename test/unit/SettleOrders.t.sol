// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardToken} from "../../contracts/solidity/tokens/AwkwardToken.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {vm} from "../helpers/Vm.sol";

contract SettleOrdersTest is Fixture {
    function setUp() public override {
        super.setUp();
        _closeUsualRound();
        _resolve(15, 15);
    }

    function test_PaysEachFillAndTheCaller() public {
        uint256 earned = KEEPER.balance;
        vm.expectEmit(address(dex));
        emit I.OrderSettled(1, 0, 750e6, 0.5e18);
        vm.expectEmit(address(dex));
        emit I.OrderSettled(1, 1, 0.2e18, 300e6);
        _settleOrders(2);

        _assertHolds(ALICE, FUNDS + ESCROW - 750e6, FUNDS + 0.5e18);
        _assertHolds(BOB, FUNDS + ESCROW + 300e6, FUNDS - 0.2e18);
        vm.assertEq(KEEPER.balance - earned, 2 * (RESOLVER_FEE / 2));
        _assertPhase(I.Phase.Settling);
    }

    function test_PaysInChunksFromTheEndAndFinishesTheRound() public {
        _settleMarkets(1);
        _settleOrders(1);
        vm.expectEmit(address(dex));
        emit I.RoundFinished(1);
        _settleOrders(1);

        _assertHolds(address(dex), 0, 0);
        vm.assertEq(address(dex).balance, 2 * NOTE_FEE);
    }

    function test_RefusesOrdersThatAreNotTheLastUnpaid() public {
        _expect(I.BookMismatch.selector);
        dex.settleOrders(1, 0, _packed(0, 1));
        _settleOrders(1);
        _expect(I.BookMismatch.selector);
        dex.settleOrders(1, _bookHash(1), _packed(1, 2));
    }

    function test_RefusesToPayNothingOrToPayTwice() public {
        _expect(I.NothingToSettle.selector);
        dex.settleOrders(1, _bookHash(2), "");
        _settleOrders(2);
        _expect(I.NothingToSettle.selector);
        dex.settleOrders(1, 0, _packed(0, 2));
    }

    function test_NeedsItsOwnRoundResolved() public {
        _settleAll();
        _closeUsualRound();
        _expect(I.WrongRound.selector, abi.encode(2, 1));
        dex.settleOrders(1, 0, _packed(0, 2));
        _expectPhase(I.Phase.Closed);
        dex.settleOrders(2, 0, _packed(0, 2));
    }

    function test_CreditsABlockedOwnerAndPaysTheRest() public {
        base.setBlocked(ALICE, true);
        _assertAliceIsCredited();
    }

    function test_CreditsWhenTheTokenReturnsFalse() public {
        base.setMode(AwkwardToken.Mode.ReturnFalse);
        _assertAliceIsCredited();
    }

    function test_CreditsWhenTheTokenBurnsGas() public {
        base.setMode(AwkwardToken.Mode.BurnGas);
        _assertAliceIsCredited();
    }

    function test_CreditsWhenTheTokenRevertsAtLength() public {
        base.setMode(AwkwardToken.Mode.HugeRevert);
        _assertAliceIsCredited();
    }

    /// @dev This token's transfer is dear, but fits its allowance.
    function test_NoGasLimitForcesACredit() public {
        base.setMode(AwkwardToken.Mode.HugeReturn);
        _settleOrders(1);
        bytes memory call = abi.encodeCall(I.settleOrders, (1, 0, _packed(0, 1)));

        bool paid;
        for (uint256 limit = 20_000; !paid; limit += 1000) {
            vm.prank(KEEPER);
            (paid,) = address(dex).call{gas: limit}(call);
        }
        vm.assertEq(base.balanceOf(ALICE), FUNDS + 0.5e18);
    }

    function test_RevertsWhenAPayoutFailsShortOfItsAllowance() public {
        base.setBlocked(ALICE, true);
        _expect(I.InsufficientGas.selector);
        dex.settleOrders{gas: 200_000}(1, 0, _packed(0, 2));
    }

    function _assertAliceIsCredited() private {
        vm.expectEmit(address(dex));
        emit I.Credited(ALICE, address(base), 0.5e18);
        vm.prank(KEEPER);
        dex.settleOrders{gas: 500_000}(1, 0, _packed(0, 2));

        vm.assertEq(dex.creditOf(ALICE, address(base)), 0.5e18);
        vm.assertEq(quote.balanceOf(BOB), FUNDS + ESCROW + 300e6);
    }
}
