// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

/// @notice Arbitrum's precompile. There, `block.number` counts the parent chain's blocks.
interface IArbSys {
    function arbBlockNumber() external view returns (uint256);
}

/// @title What differs on Arbitrum, which is any chain where `ArbSys` has code.
library Arbitrum {
    address private constant ARB_SYS = address(0x64);
    /// @dev The coinbase of a block that the sequencer made. A message queued on the parent chain has its poster's.
    address private constant SEQUENCER = 0xA4b000000000000000000073657175656e636572;

    /// @notice The number of this chain's own present block.
    function blockNumber() internal view returns (uint64) {
        return uint64(ARB_SYS.code.length == 0 ? block.number : IArbSys(ARB_SYS).arbBlockNumber());
    }

    /// @notice Whether this block comes from a message that was queued on the parent chain. Never so off Arbitrum.
    function isDelayedBlock() internal view returns (bool) {
        return ARB_SYS.code.length != 0 && block.coinbase != SEQUENCER;
    }
}
