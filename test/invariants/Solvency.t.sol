// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {Handler} from "./Handler.sol";

contract SolvencyTest {
    struct Target {
        address account;
        bytes4[] selectors;
    }

    Handler private handler;

    function setUp() public {
        handler = new Handler();
        handler.setUp();
    }

    function invariant_HoldsWhatItOwes() public view {
        handler.assertHoldsItsTokenDebtsPlusForfeitsAndDust();
        handler.assertHoldsExactlyItsFeesAndPrepaidBalances();
        handler.assertKeepsItsBalancesAllowancesAndLedgerHash();
    }

    /// @dev From wherever a run ended, everyone can leave, and only forfeits, burned fees and dust remain.
    function afterInvariant() public {
        handler.exit();
        invariant_HoldsWhatItOwes();
    }

    /// @dev Forge reads this and `targetSelectors` to learn what to call.
    function targetContracts() public view returns (address[] memory accounts) {
        accounts = new address[](1);
        accounts[0] = address(handler);
    }

    function targetSelectors() public view returns (Target[] memory targets) {
        targets = new Target[](1);
        targets[0] = Target(address(handler), new bytes4[](1));
        targets[0].selectors[0] = Handler.step.selector;
    }
}
