// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {FixedPointMathLib as Math} from "solady/utils/FixedPointMathLib.sol";

import {IFairTraDEX} from "../IFairTraDEX.sol";
import {GasCap} from "./GasCap.sol";

// Stands for the native coin wherever a token is named.
address constant NATIVE = address(0);

/// @title Moves tokens and the native coin, and keeps what could not be delivered as credits.
/// @dev A token must have code, return `true` or nothing, and change balances only by transfers.
/// At most 32 bytes of an answer are copied, so no callee can run up the caller's memory cost.
library Payments {
    struct Credits {
        mapping(address owner => mapping(address token => uint256)) owed;
    }

    function requireValue(uint256 expected) internal view {
        require(msg.value == expected, IFairTraDEX.WrongValue(expected, msg.value));
    }

    function requireRecipient(address recipient) internal view {
        require(recipient != address(0) && recipient != address(this), IFairTraDEX.InvalidRecipient(recipient));
    }

    /// @notice Takes `amount`, and reverts unless all of it arrives.
    /// @param from The caller, or an account whose signature has been checked.
    function pull(address token, address from, uint256 amount) internal {
        if (amount == 0) return;

        uint256 held = _balance(token);
        bool ok = _call(token, abi.encodeCall(IERC20.transferFrom, (from, address(this), amount)), gasleft());
        require(ok, IFairTraDEX.TransferFailed(token));

        uint256 received = Math.zeroFloorSub(_balance(token), held);
        require(received >= amount, IFairTraDEX.ShortDeposit(token, amount, received));
    }

    /// @notice Sends `amount` with all the gas there is, and reverts if that fails.
    function push(address token, address to, uint256 amount) internal {
        if (amount == 0) return;

        bool sent = _send(token, to, amount, gasleft());
        require(sent, IFairTraDEX.TransferFailed(token));
    }

    /// @notice Sends `amount` with a fixed allowance of gas, and credits it to `to` if that fails.
    function pay(Credits storage self, address token, address to, uint256 amount) internal {
        if (amount == 0) return;

        uint256 cap = token == NATIVE ? GasCap.NATIVE_PAYMENT : GasCap.TOKEN_PAYMENT;
        uint256 gasBefore = gasleft();
        if (_send(token, to, amount, cap)) return;

        GasCap.requireNotStarved(gasBefore, cap);
        self.owed[to][token] += amount;
        emit IFairTraDEX.Credited(to, token, amount);
    }

    function _send(address token, address to, uint256 amount, uint256 gasLimit) private returns (bool ok) {
        if (token != NATIVE) return _call(token, abi.encodeCall(IERC20.transfer, (to, amount)), gasLimit);

        assembly ("memory-safe") {
            ok := call(gasLimit, to, amount, 0, 0, 0, 0)
        }
    }

    function _call(address token, bytes memory data, uint256 gasLimit) private returns (bool ok) {
        assembly ("memory-safe") {
            ok := call(gasLimit, token, 0, add(data, 32), mload(data), 0, 32)
            let returnedTrue := and(gt(returndatasize(), 31), eq(mload(0), 1))
            ok := and(ok, or(iszero(returndatasize()), returnedTrue))
        }
    }

    function _balance(address token) private view returns (uint256 held) {
        bytes memory data = abi.encodeCall(IERC20.balanceOf, (address(this)));
        bool answered;
        assembly ("memory-safe") {
            answered := staticcall(gas(), token, add(data, 32), mload(data), 0, 32)
            answered := and(answered, gt(returndatasize(), 31))
            held := mload(0)
        }
        require(answered, IFairTraDEX.TransferFailed(token));
    }
}
