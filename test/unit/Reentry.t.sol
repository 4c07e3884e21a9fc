// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardRecipient} from "../../contracts/solidity/tokens/AwkwardRecipient.sol";
import {SignedFixture} from "../helpers/SignedFixture.sol";
import {vm} from "../helpers/Vm.sol";

contract ReentryTest is SignedFixture {
    function test_ATokenCannotEnterAnyFunction() public {
        I.Spend memory spend;
        I.Order memory order;
        bytes[19] memory calls = [
            abi.encodeCall(I.register, (1)),
            abi.encodeCall(I.registerAndPrepay, (1)),
            abi.encodeCall(I.prepay, (ALICE)),
            abi.encodeCall(I.withdrawPrepaid, (ALICE, 0)),
            abi.encodeCall(I.postEnvelopes, (1, "")),
            abi.encodeCall(I.revealOrders, (1, new I.SignedOrder[](0))),
            abi.encodeCall(I.revealMarkets, (1, new I.SignedMarket[](0))),
            abi.encodeCall(I.checkpoint, ()),
            abi.encodeCall(I.withdraw, (spend, ALICE, ALICE)),
            abi.encodeCall(I.commitOrders, (1, ALICE, new I.Commit[](0))),
            abi.encodeCall(I.commitMarket, (1, 0)),
            abi.encodeCall(I.revealOrder, (order, 0)),
            abi.encodeCall(I.revealMarket, (_market(1, 1))),
            abi.encodeCall(I.postLastCall, (1)),
            abi.encodeCall(I.close, (1)),
            abi.encodeCall(I.resolve, (1, 0, 0, "")),
            abi.encodeCall(I.settleOrders, (1, 0, "")),
            abi.encodeCall(I.settleMarkets, (1, 1)),
            abi.encodeCall(I.claim, (NATIVE, ALICE))
        ];
        for (uint256 i; i < calls.length; ++i) {
            quote.setReentry(address(dex), calls[i]);
            _note();
            vm.assertFalse(quote.reentrySucceeded());
            vm.assertEq(quote.reentryResult(), I.Reentered.selector);
        }
    }

    function test_ATokenCannotRevealAnOrderAgainWhileItIsPulledIn() public {
        I.SignedOrder memory entry = _committed(ALICE, false, 5, 0);
        _endCommits();
        base.setReentry(address(dex), abi.encodeCall(I.revealOrders, (1, _batch(entry))));
        _assertTaken(entry);

        vm.assertEq(base.reentryResult(), I.Reentered.selector);
        _assertHolds(ALICE, FUNDS + ESCROW, FUNDS - 5);
    }

    function test_ARecipientCannotEnterAndIsStillPaid() public {
        address payee = _recipient(AwkwardRecipient.Mode.Accept);
        AwkwardRecipient account = AwkwardRecipient(payable(payee));
        account.setReentry(address(dex), abi.encodeCall(I.claim, (NATIVE, ALICE)));
        dex.withdraw(_withdrawal(_note(), ALICE, payee, NEVER), ALICE, payee);

        vm.assertEq(account.reentryResult(), I.Reentered.selector);
        vm.assertEq(payee.balance, RELAYER_FEE);
    }
}
