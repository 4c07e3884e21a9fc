// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";

/// @title An ERC-1271 account that anyone can act through, and that gives every signature the same answer. For tests.
contract AwkwardSigner is IERC1271 {
    enum Mode {
        Accept,
        Reject, // returns another value
        Revert, // reverts with the magic value as its data
        BurnGas, // uses all the gas it is given
        ShortAnswer, // returns only the four bytes of the magic value
        HugeAnswer // accepts, with its answer padded to `HUGE_BYTES`
    }

    /// @dev About 90,000 gas of memory: within a signature's allowance, and as dear again for a caller that copies it.
    uint256 private constant HUGE_BYTES = 192 * 1024;

    Mode public mode;

    receive() external payable {}

    function setMode(Mode mode_) external {
        mode = mode_;
    }

    /// @notice Calls `target` with `data` and the value sent, and passes on its answer or its revert.
    function forward(address target, bytes calldata data) external payable returns (bytes memory) {
        return Address.functionCallWithValue(target, data, msg.value);
    }

    function isValidSignature(bytes32, bytes calldata) external view returns (bytes4) {
        bytes4 magic = IERC1271.isValidSignature.selector;
        if (mode == Mode.Accept) return magic;
        if (mode == Mode.Reject) return 0xffffffff;

        (bool burns, bool reverts) = (mode == Mode.BurnGas, mode == Mode.Revert);
        uint256 size = mode == Mode.ShortAnswer ? 4 : HUGE_BYTES;
        assembly {
            if burns { invalid() }
            mstore(0, magic)
            if reverts { revert(0, 32) }
            return(0, size)
        }
    }
}
