// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardToken} from "../../contracts/solidity/tokens/AwkwardToken.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {FIELD} from "../helpers/Trapdoor.sol";
import {vm} from "../helpers/Vm.sol";

contract RegisterTest is Fixture {
    function test_TakesTheEscrowAndFeesAndNumbersTheLeaves() public {
        for (uint32 index; index < 2; ++index) {
            vm.expectEmit(address(dex));
            emit I.NoteAdded(index, FIELD - 1);
            _register(FIELD - 1);
        }
        _assertHolds(address(dex), 2 * ESCROW, 0);
        vm.assertEq(address(dex).balance, 2 * FEES);
        vm.assertEq(dex.state().leafCount, 2);
    }

    function test_NeedsExactlyTheFees() public {
        for (uint256 sent = FEES - 1; sent <= FEES + 1; sent += 2) {
            _expect(I.WrongValue.selector, abi.encode(FEES, sent));
            dex.register{value: sent}(1);
        }
    }

    function test_RefusesALeafThatIsZeroOrOutsideTheField() public {
        _expect(I.InvalidLeaf.selector, abi.encode(0));
        _register(0);
        _expect(I.InvalidLeaf.selector, abi.encode(FIELD));
        _register(FIELD);
    }

    function test_TakesTheLastLeafAndNoMore() public {
        _fillTreeTo(2 ** 26 - 1);
        _register(1);
        _expect(I.TreeFull.selector);
        _register(2);
    }

    function test_TakesATokenThatReturnsNothingOrTooMuch() public {
        quote.setMode(AwkwardToken.Mode.NoReturn);
        _register(1);
        quote.setMode(AwkwardToken.Mode.HugeReturn);
        _register(2);
        _assertHolds(address(dex), 2 * ESCROW, 0);
    }

    function test_RefusesATransferThatReturnsFalse() public {
        quote.setMode(AwkwardToken.Mode.ReturnFalse);
        _assertTransferFails();
    }

    function test_RefusesATransferThatReverts() public {
        quote.setPaused(true);
        _assertTransferFails();
    }

    function test_RefusesATokenThatDoesNotTellItsBalance() public {
        vm.mockCallRevert(address(quote), abi.encodeCall(quote.balanceOf, (address(dex))), "");
        _assertTransferFails();
    }

    function test_RefusesADepositThatArrivesShort() public {
        quote.setFeeBps(100);
        _expect(I.ShortDeposit.selector, abi.encode(quote, ESCROW, 990e6));
        _register(1);
    }

    function _assertTransferFails() private {
        _expect(I.TransferFailed.selector, abi.encode(quote));
        _register(1);
    }

    function _register(uint256 leaf) private {
        vm.prank(ALICE);
        dex.register{value: FEES}(leaf);
    }
}
