// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {ANY} from "../helpers/Model.sol";
import {FIELD} from "../helpers/Trapdoor.sol";
import {vm} from "../helpers/Vm.sol";

contract RevealOrderTest is Fixture {
    function test_NetsABuyAgainstTheEscrowAndClosesTheRound() public {
        I.Order memory order = _committed(true, 300e6, 15);
        vm.expectEmit(address(dex));
        emit I.OrderRevealed(1, 0, ALICE, order.serial, true, 300e6, 15, ANY);
        vm.expectEmit(address(dex));
        emit I.RoundClosed(1, 0, 0);
        _reveal(ALICE, order);

        _assertHolds(ALICE, FUNDS + ESCROW - 300e6, FUNDS);
        _assertPhase(I.Phase.Closed);
    }

    function test_ClipsAndPullsASellAndReturnsTheEscrow() public {
        I.Order memory order = _committed(false, type(uint128).max, MAX_PRICE);
        vm.expectEmit(address(dex));
        emit I.OrderRevealed(1, 0, ALICE, order.serial, false, MAX_SELL, MAX_PRICE, ANY);
        _reveal(ALICE, order);
        _assertHolds(ALICE, FUNDS + ESCROW, FUNDS - MAX_SELL);
    }

    function test_SendsNothingForABuyOfTheWholeEscrow() public {
        I.Order memory order = _committed(true, ESCROW + 1, 0);
        quote.setPaused(true);
        _reveal(ALICE, order);
        _assertHolds(address(dex), ESCROW, 0);
    }

    function test_TakesAnAmountOfZero() public {
        base.setPaused(true);
        _reveal(ALICE, _committed(false, 0, 0));
        _assertHolds(ALICE, FUNDS + ESCROW, FUNDS);
    }

    function test_RenewalKeepsTheEscrowBehindANewLeaf() public {
        I.Order memory order = _committed(true, 300e6, 0);
        vm.expectEmit(address(dex));
        emit I.NoteAdded(1, 77);
        vm.expectEmit(address(dex));
        emit I.RoundClosed(1, 0, 0);
        _reveal(ALICE, order, 77);

        _assertHolds(address(dex), ESCROW + 300e6, 0);
        vm.assertEq(ALICE.balance, FUNDS - FEES);
    }

    function test_AFullTreeSendsBackTheEscrowAndTheFees() public {
        I.Order memory order = _committed(false, 5, 0);
        _fillTreeTo(2 ** 26);
        _reveal(ALICE, order, 77);

        _assertHolds(ALICE, FUNDS + ESCROW, FUNDS - 5);
        vm.assertEq(ALICE.balance, FUNDS);
        vm.assertEq(dex.state().leafCount, 2 ** 26);
    }

    function test_WaitsForTheEndOfTheCommits() public {
        I.Order memory order = _commit(ALICE, _order(true, 1, 0));
        vm.warp(dex.state().commitEnd - 1);
        _expectPhase(I.Phase.Commit);
        dex.revealOrder(order, 0);
    }

    function test_CountsUntilTheClose() public {
        I.Order memory late = _commit(BOB, _order(true, 1, 0));
        I.Order memory order = _committed(true, 1, 0);
        _lastCall();
        vm.warp(vm.getBlockTimestamp() + 365 days);
        _reveal(ALICE, order);

        _forceClose();
        _expectPhase(I.Phase.Closed);
        _send(BOB, late);
    }

    function test_NeedsTheFeesExactlyWhenRenewing() public {
        I.Order memory order = _committed(true, 1, 0);
        _expect(I.WrongValue.selector, abi.encode(FEES, 0));
        dex.revealOrder(order, 77);
        _expect(I.WrongValue.selector, abi.encode(0, FEES));
        dex.revealOrder{value: FEES}(order, 0);
    }

    function test_RefusesALeafOutsideTheField() public {
        I.Order memory order = _committed(true, 1, 0);
        _expect(I.InvalidLeaf.selector, abi.encode(FIELD));
        vm.prank(ALICE);
        dex.revealOrder{value: FEES}(order, FIELD);
    }

    function test_TakesOnlyTheSealedOrderFromItsOwnerOnce() public {
        _commit(BOB, _order(true, 1, 0));
        I.Order memory order = _committed(true, 1, 0);
        _assertMismatch(BOB, order);
        _assertMismatch(ALICE, I.Order(order.serial, true, 2, 0, ANY, order.salt));
        _reveal(ALICE, order);
        _assertMismatch(ALICE, order);
        vm.assertTrue(dex.isSpent(order.serial));
    }

    function test_RefusesAnOrderSealedForALaterRound() public {
        I.Order memory order = _order(true, 1, 0);
        I.Commit memory commit = _seal(ALICE, order);
        commit.orderHash = _orderHash(2, ALICE, order);
        dex.commitOrders(1, RELAYER, _batch(_prove(commit, RELAYER)));
        _forceClose();
        _resolve(0, 0);

        _committed(true, 1, 0);
        _assertMismatch(ALICE, order);
    }

    function test_RefusesALimitAboveTheHighestPrice() public {
        I.Order memory order = _committed(true, 1, MAX_PRICE + 1);
        _expect(I.InvalidPrice.selector, abi.encode(MAX_PRICE + 1));
        _send(ALICE, order);
    }

    function test_CanBeTriedAgainOnceItIsFunded() public {
        I.Order memory order = _committed(false, 5, 0);
        base.setPaused(true);
        _expect(I.TransferFailed.selector, abi.encode(base));
        _send(ALICE, order);

        base.setPaused(false);
        _reveal(ALICE, order);
        _assertHolds(address(dex), 0, 5);
    }

    function _committed(bool isBuy, uint128 amount, uint64 limit) private returns (I.Order memory order) {
        order = _commit(ALICE, _order(isBuy, amount, limit));
        _endCommits();
    }

    function _assertMismatch(address sender, I.Order memory order) private {
        _expect(I.CommitmentMismatch.selector);
        _send(sender, order);
    }

    function _send(address sender, I.Order memory order) private {
        vm.prank(sender);
        dex.revealOrder(order, 0);
    }
}
