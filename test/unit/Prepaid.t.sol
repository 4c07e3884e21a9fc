// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardRecipient} from "../../contracts/solidity/tokens/AwkwardRecipient.sol";
import {DemandingAccount} from "../helpers/Demanding.sol";
import {SignedFixture} from "../helpers/SignedFixture.sol";
import {FIELD} from "../helpers/Trapdoor.sol";
import {vm} from "../helpers/Vm.sol";

contract PrepaidTest is SignedFixture {
    function test_RegisteringPrepaysWhatIsBeyondTheFees() public {
        _prepay(ALICE, 2);
        vm.recordLogs();
        vm.expectEmit(address(dex));
        emit I.Prepaid(ALICE, 5);
        _register(77, FEES + 5);

        _assertEvents(abi.encode(I.NoteAdded.selector, I.Prepaid.selector, TRANSFER));
        _assertHolds(address(dex), ESCROW, 0);
        vm.assertEq(dex.prepaidOf(ALICE), 7);
    }

    function test_RegisteringWithExactlyTheFeesPrepaysNothing() public {
        vm.recordLogs();
        _register(77, FEES);
        _assertEvents(abi.encode(I.NoteAdded.selector, TRANSFER));
    }

    function test_RegisteringRefusesWhatRegisterDoesInTheSameOrder() public {
        quote.setFeeBps(100);
        _expect(I.ShortDeposit.selector, abi.encode(quote, ESCROW, 990e6));
        _register(77, FEES + 5);
        quote.setPaused(true);
        _expect(I.TransferFailed.selector, abi.encode(quote));
        _register(77, FEES + 5);
        _fillTreeTo(2 ** 26);
        _expect(I.TreeFull.selector);
        _register(77, FEES + 5);
        _expect(I.InvalidLeaf.selector, abi.encode(FIELD));
        _register(FIELD, FEES + 5);
        _expect(I.WrongValue.selector, abi.encode(FEES, FEES - 1));
        _register(FIELD, FEES - 1);
    }

    function test_AnyoneAddsToABalanceAndOnlyItsOwnerTakesFromIt() public {
        vm.expectEmit(address(dex));
        emit I.Prepaid(ALICE, 9);
        _prepay(ALICE, 9);
        _expect(I.PrepaidTooLow.selector, abi.encode(0, 1));
        vm.prank(FUNDER);
        dex.withdrawPrepaid(FUNDER, 1);

        vm.expectEmit(address(dex));
        emit I.PrepaidWithdrawn(ALICE, KEEPER, 4);
        _withdraw(KEEPER, 4);
        _expect(I.PrepaidTooLow.selector, abi.encode(5, 6));
        _withdraw(KEEPER, 6);
        _withdraw(KEEPER, 5);
        vm.assertEq(abi.encode(dex.prepaidOf(ALICE), KEEPER.balance), abi.encode(0, 9));
    }

    function test_DoesNothingForAnAmountOfZero() public {
        address refuser = _recipient(AwkwardRecipient.Mode.Revert);
        vm.recordLogs();
        _prepay(ALICE, 0);
        _withdraw(refuser, 0);
        _assertEvents("");
    }

    function test_RefusesAnAddressThatWouldLoseIt() public {
        address[2] memory lost = [address(0), address(dex)];
        for (uint256 i; i < 4; ++i) {
            _expect(I.InvalidRecipient.selector, abi.encode(lost[i % 2]));
            _prepay(lost[i % 2], i / 2);
            _expect(I.InvalidRecipient.selector, abi.encode(lost[i % 2]));
            _withdraw(lost[i % 2], i / 2);
        }
    }

    function test_KeepsABalanceThatCannotBeSent() public {
        address refuser = _recipient(AwkwardRecipient.Mode.Revert);
        _prepay(ALICE, 9);
        _expect(I.TransferFailed.selector, abi.encode(NATIVE));
        _withdraw(refuser, 9);
        vm.assertEq(dex.prepaidOf(ALICE), 9);
    }

    function test_GivesTheRecipientAllTheGas() public {
        address recipient = address(new DemandingAccount(1_000_000));
        _prepay(ALICE, 9);
        _withdraw(recipient, 9);
        vm.assertEq(recipient.balance, 9);
    }

    function test_ADirectRevealLeavesTheBalanceAlone() public {
        I.Order memory order = _commit(ALICE, _order(true, 1, 0));
        _prepay(ALICE, FEES);
        _endCommits();
        _reveal(ALICE, order, 77);
        vm.assertEq(dex.prepaidOf(ALICE), FEES);
    }

    function _register(uint256 leaf, uint256 value) private {
        vm.prank(ALICE);
        dex.registerAndPrepay{value: value}(leaf);
    }

    function _withdraw(address recipient, uint256 amount) private {
        vm.prank(ALICE);
        dex.withdrawPrepaid(recipient, amount);
    }
}
