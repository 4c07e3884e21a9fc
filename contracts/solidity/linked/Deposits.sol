// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {Payments} from "../libraries/Payments.sol";

/// @title A deposit in a call frame of its own, so that one which fails or arrives short can be undone alone.
library Deposits {
    /// @return True, which tells a deposit from a call to an address without code. That would succeed as well.
    function pull(address token, address from, uint256 amount) external returns (bool) {
        Payments.pull(token, from, amount);
        return true;
    }
}
