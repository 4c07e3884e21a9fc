// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {Reentrant} from "./Reentrant.sol";
import {TestToken} from "./TestToken.sol";

/// @title A token with switches for the ways in which real ones misbehave. For tests.
/// @dev Anyone can set them. They affect `transfer` and `transferFrom`, never minting.
contract AwkwardToken is TestToken, Reentrant {
    enum Mode {
        Normal,
        NoReturn, // moves the tokens and returns nothing
        ReturnFalse, // moves nothing and returns false
        BurnGas, // uses all the gas it is given
        HugeReturn, // moves the tokens and returns true, padded to `HUGE_BYTES`
        HugeRevert // reverts with `HUGE_BYTES`
    }

    /// @dev About 90,000 gas of memory: within a payout's allowance, and as dear again for a caller that copies it.
    uint256 private constant HUGE_BYTES = 192 * 1024;

    Mode public mode;
    bool public paused;
    uint16 public feeBps;
    mapping(address account => bool) public blocked;

    error Paused();
    error Blocked(address account);

    constructor(string memory name_, string memory symbol_, uint8 decimals_) TestToken(name_, symbol_, decimals_) {}

    function setMode(Mode mode_) external {
        mode = mode_;
    }

    function setPaused(bool paused_) external {
        paused = paused_;
    }

    /// @notice Burns this share of each transfer, rounded down, out of what arrives.
    function setFeeBps(uint16 feeBps_) external {
        feeBps = feeBps_;
    }

    /// @notice Refuses transfers from and to `account`.
    function setBlocked(address account, bool blocked_) external {
        blocked[account] = blocked_;
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        return mode != Mode.ReturnFalse && _move(msg.sender, to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) public override returns (bool) {
        if (mode == Mode.ReturnFalse) return false;

        _spendAllowance(from, msg.sender, amount);
        return _move(from, to, amount);
    }

    function _move(address from, address to, uint256 amount) private returns (bool) {
        if (paused) revert Paused();
        if (blocked[from]) revert Blocked(from);
        if (blocked[to]) revert Blocked(to);

        _reenter();
        _transfer(from, to, amount);
        if (feeBps != 0) _burn(to, amount * feeBps / 10_000);

        if (mode != Mode.Normal) _endAwkwardly();
        return true;
    }

    function _endAwkwardly() private view {
        if (mode == Mode.BurnGas) {
            assembly {
                invalid()
            }
        }
        (uint256 size, bool reverts) = (mode == Mode.NoReturn ? 0 : HUGE_BYTES, mode == Mode.HugeRevert);
        assembly {
            mstore(0, 1)
            if reverts { revert(0, size) }
            return(0, size)
        }
    }
}
