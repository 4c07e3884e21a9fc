// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX} from "../IFairTraDEX.sol";

uint256 constant MAX_MARKETS = 1024;

/// @notice A revealed order, clipped and funded. A `limit` of zero is a market order.
struct BookOrder {
    address owner;
    bool isBuy;
    uint112 amount;
    uint48 limit;
    uint32 maxWidth;
}

/// @notice A revealed market, clipped and funded. It fills two storage slots.
struct BookMarket {
    address maker;
    uint48 bid;
    uint48 offer;
    uint112 bidSize;
    uint112 offerSize;
}

/// @title Packed orders, and the chain of hashes that stands for them in storage.
library Book {
    uint256 private constant ORDER_BYTES = 45;

    /// @notice The book hash once `order` has joined a book whose hash was `previous`.
    function extend(bytes32 previous, BookOrder memory order) internal pure returns (bytes32) {
        return
            keccak256(abi.encodePacked(previous, order.owner, order.isBuy, order.amount, order.limit, order.maxWidth));
    }

    /// @notice Counts `orders`, and reverts unless they lead from the book hash `previous` to `expected`.
    function authenticate(bytes calldata orders, bytes32 previous, bytes32 expected) internal pure returns (uint256) {
        require(orders.length % ORDER_BYTES == 0, IFairTraDEX.BookMismatch());

        bytes32 hash = previous;
        for (uint256 start; start < orders.length; start += ORDER_BYTES) {
            assembly ("memory-safe") {
                let scratch := mload(0x40)
                mstore(scratch, hash)
                calldatacopy(add(scratch, 32), add(orders.offset, start), ORDER_BYTES)
                hash := keccak256(scratch, add(32, ORDER_BYTES))
            }
        }
        require(hash == expected, IFairTraDEX.BookMismatch());

        return orders.length / ORDER_BYTES;
    }

    /// @notice Unpacks the order at `index`, which must be below the count that `authenticate` gave.
    function unpack(bytes calldata orders, uint256 index) internal pure returns (BookOrder memory order) {
        uint256 head;
        uint256 tail;
        assembly ("memory-safe") {
            // The order's first 32 bytes and its last 32.
            let start := add(orders.offset, mul(index, ORDER_BYTES))
            head := calldataload(start)
            tail := calldataload(add(start, sub(ORDER_BYTES, 32)))
        }
        order.owner = address(uint160(head >> 96));
        order.isBuy = uint8(tail >> 192) == 1;
        order.amount = uint112(tail >> 80);
        order.limit = uint48(tail >> 32);
        order.maxWidth = uint32(tail);
    }
}
