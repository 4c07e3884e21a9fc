// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardRecipient} from "../../contracts/solidity/tokens/AwkwardRecipient.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {ANY} from "../helpers/Model.sol";
import {FIELD} from "../helpers/Trapdoor.sol";
import {vm} from "../helpers/Vm.sol";

contract WithdrawTest is Fixture {
    I.Spend private spend;

    function setUp() public override {
        super.setUp();
        spend = _withdrawal(_note(), ALICE, RELAYER, uint64(block.timestamp + 10));
    }

    function test_ReturnsTheEscrowAndAllButTheNoteFee() public {
        vm.expectEmit(address(dex));
        emit I.NoteWithdrawn(spend.serial, ALICE, RELAYER);
        _withdraw();

        _assertHolds(ALICE, FUNDS + ESCROW, FUNDS);
        vm.assertEq(ALICE.balance, FUNDS + RESOLVER_FEE);
        vm.assertEq(RELAYER.balance, RELAYER_FEE);
        vm.assertEq(address(dex).balance, NOTE_FEE);
    }

    function test_WorksDuringARoundAndUnderAnOldRoot() public {
        spend = _withdrawal(spend.serial, ALICE, RELAYER, NEVER);
        _closeUsualRound();
        _resolve(15, 15);
        _withdraw();
        vm.assertTrue(dex.isSpent(spend.serial));
    }

    function test_SpendsANoteOnce() public {
        _withdraw();
        _expect(I.SerialSpent.selector, abi.encode(spend.serial));
        _withdraw();
    }

    function test_RefusesANoteThatWasCommitted() public {
        _commit(ALICE, I.Order(spend.serial, true, 1, 0, ANY, 0));
        _expect(I.SerialSpent.selector, abi.encode(spend.serial));
        _withdraw();
    }

    function test_IsGoodUpToItsExpiry() public {
        vm.warp(spend.expiry + 1);
        _expect(I.ProofExpired.selector, abi.encode(spend.expiry));
        _withdraw();
        vm.warp(spend.expiry);
        _withdraw();
    }

    function test_RefusesARecipientThatWouldLoseTheEscrow() public {
        _expect(I.InvalidRecipient.selector, abi.encode(0));
        dex.withdraw(spend, address(0), RELAYER);
        _expect(I.InvalidRecipient.selector, abi.encode(dex));
        dex.withdraw(spend, address(dex), RELAYER);
    }

    function test_RefusesInputsPlusTheModulus() public {
        spend.serial += FIELD;
        _expect(I.NotInField.selector, abi.encode(spend.serial));
        _withdraw();
        spend.root += FIELD;
        _expect(I.NotInField.selector, abi.encode(spend.root));
        _withdraw();
    }

    function test_RefusesAnUnknownRoot() public {
        root = 1;
        spend = _withdrawal(spend.serial, ALICE, RELAYER, NEVER);
        _expect(I.UnknownRoot.selector, abi.encode(1));
        _withdraw();
    }

    function test_BindsTheRecipientTheRelayerAndTheExpiry() public {
        _expect(I.InvalidProof.selector);
        dex.withdraw(spend, BOB, RELAYER);
        _expect(I.InvalidProof.selector);
        dex.withdraw(spend, ALICE, BOB);
        ++spend.expiry;
        _expect(I.InvalidProof.selector);
        _withdraw();
    }

    function test_BindsTheChain() public {
        vm.chainId(42_161);
        _expect(I.InvalidProof.selector);
        _withdraw();
    }

    function test_KeepsTheNoteWhenTheEscrowCannotBeSent() public {
        quote.setBlocked(ALICE, true);
        _expect(I.TransferFailed.selector, abi.encode(quote));
        _withdraw();
        vm.assertFalse(dex.isSpent(spend.serial));
    }

    function test_CreditsFeesThatAreRefused() public {
        address account = _recipient(AwkwardRecipient.Mode.Revert);
        dex.withdraw(_withdrawal(spend.serial, account, account, NEVER), account, account);
        _assertHolds(account, ESCROW, 0);
        vm.assertEq(dex.creditOf(account, NATIVE), RESOLVER_FEE + RELAYER_FEE);
    }

    function _withdraw() private {
        dex.withdraw(spend, ALICE, RELAYER);
    }
}
