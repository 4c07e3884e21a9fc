// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {Payments} from "../libraries/Payments.sol";

/// @title A deposit in a call frame of its own, so that one which fails or arrives short can be undone alone.
library Deposits {
    function pull(address token, address from, uint256 amount) external {
        Payments.pull(token, from, amount);
    }
}
