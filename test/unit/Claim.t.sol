// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardRecipient} from "../../contracts/solidity/tokens/AwkwardRecipient.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {vm} from "../helpers/Vm.sol";

contract ClaimTest is Fixture {
    AwkwardRecipient private account;

    /// @dev Alice is owed 0.5 WETH, and `account` two of a note's fees.
    function setUp() public override {
        super.setUp();
        _closeUsualRound();
        _resolve(15, 15);
        base.setBlocked(ALICE, true);
        _settleAll();

        address refuser = _recipient(AwkwardRecipient.Mode.Revert);
        dex.withdraw(_withdrawal(_note(), refuser, refuser, NEVER), refuser, refuser);
        account = AwkwardRecipient(payable(refuser));
    }

    function test_SendsATokenToAnyAddressOnce() public {
        vm.expectEmit(address(dex));
        emit I.Claimed(ALICE, address(base), KEEPER, 0.5e18);
        _claim(KEEPER);
        _assertHolds(KEEPER, 0, 0.5e18);

        _expect(I.NoCredit.selector);
        _claim(KEEPER);
    }

    function test_SendsTheNativeCoin() public {
        account.forward(address(dex), abi.encodeCall(I.claim, (NATIVE, BOB)));
        vm.assertEq(BOB.balance, FUNDS + RESOLVER_FEE + RELAYER_FEE);
    }

    function test_KeepsACreditThatStillCannotBeSent() public {
        _expect(I.TransferFailed.selector, abi.encode(base));
        _claim(ALICE);
        _expect(I.TransferFailed.selector, abi.encode(NATIVE));
        account.forward(address(dex), abi.encodeCall(I.claim, (NATIVE, address(account))));
        vm.assertEq(dex.creditOf(ALICE, address(base)), 0.5e18);
    }

    function test_RefusesARecipientThatWouldLoseIt() public {
        _expect(I.InvalidRecipient.selector, abi.encode(0));
        _claim(address(0));
        _expect(I.InvalidRecipient.selector, abi.encode(dex));
        _claim(address(dex));
    }

    function _claim(address recipient) private {
        vm.prank(ALICE);
        dex.claim(address(base), recipient);
    }
}
