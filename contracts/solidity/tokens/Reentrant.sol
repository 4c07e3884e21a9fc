// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

/// @title Makes a chosen call in the middle of a transfer, and records how it went. For tests.
abstract contract Reentrant {
    address private _target;
    bytes private _data;

    /// @notice Whether the call was made and succeeded.
    bool public reentrySucceeded;
    /// @notice The first four bytes that the call returned or reverted with. They share a slot with the
    /// flags, so that recording them fits into the gas that a payment is given.
    bytes4 public reentryResult;
    bool private _armed;

    /// @notice Makes the next transfer call `target` with `data`, once.
    function setReentry(address target, bytes calldata data) external {
        (_target, _data, _armed) = (target, data, true);
        (reentrySucceeded, reentryResult) = (false, 0);
    }

    function _reenter() internal {
        if (!_armed) return;

        _armed = false;
        (bool ok, bytes memory result) = _target.call(_data);
        (reentrySucceeded, reentryResult) = (ok, bytes4(result));
    }
}
