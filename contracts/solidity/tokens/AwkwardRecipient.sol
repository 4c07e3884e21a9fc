// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";

import {Reentrant} from "./Reentrant.sol";

/// @title An account that anyone can act through, and that can misbehave when it is paid. For tests.
contract AwkwardRecipient is Reentrant {
    enum Mode {
        Accept, // after making the call given to `setReentry`, if there is one
        Revert,
        BurnGas
    }

    Mode public mode;

    error Refused();

    receive() external payable {
        if (mode == Mode.Revert) revert Refused();
        if (mode == Mode.BurnGas) {
            assembly {
                invalid()
            }
        }
        _reenter();
    }

    function setMode(Mode mode_) external {
        mode = mode_;
    }

    /// @notice Calls `target` with `data` and the value sent, and passes on its answer or its revert.
    function forward(address target, bytes calldata data) external payable returns (bytes memory) {
        return Address.functionCallWithValue(target, data, msg.value);
    }
}
