// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {TestToken} from "../../contracts/solidity/tokens/TestToken.sol";

/// @notice A token whose transfers fail, cheaply, unless they are given some amount of gas. A callee that ran out
/// would leave its caller too little to go on with, and so would hide a missing check.
contract DemandingToken is TestToken("", "", 0) {
    uint256 private immutable GAS;

    constructor(uint256 gas) {
        GAS = gas;
    }

    function _update(address from, address to, uint256 amount) internal override {
        require(gasleft() >= GAS);
        super._update(from, to, amount);
    }
}

/// @notice An account that accepts any signature and any payment, but only when it is given some amount of gas.
contract DemandingAccount {
    uint256 private immutable GAS;

    constructor(uint256 gas) {
        GAS = gas;
    }

    receive() external payable {
        require(gasleft() >= GAS);
    }

    function isValidSignature(bytes32, bytes calldata) external view returns (bytes4) {
        return gasleft() >= GAS ? this.isValidSignature.selector : bytes4(0);
    }
}
