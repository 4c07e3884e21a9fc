// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";

import {IFairTraDEX as I} from "../IFairTraDEX.sol";
import {GasCap} from "./GasCap.sol";

/// @title Checks the EIP-712 signatures of reveals.
/// @dev They need no nonce: an order names a serial and a market a round, and each is revealed at most once.
library Signatures {
    bytes32 private constant DOMAIN_TYPE =
        keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
    bytes32 private constant ORDER_TYPE = keccak256(
        "OrderReveal(address owner,uint256 serial,bool isBuy,uint128 amount,uint64 limit,uint32 maxWidth,"
        "uint256 newLeaf,uint128 fee)"
    );
    bytes32 private constant MARKET_TYPE = keccak256(
        "MarketReveal(address maker,uint64 round,uint64 bid,uint128 bidSize,uint64 offer,uint128 offerSize,uint128 fee)"
    );

    /// @dev Not stored, so that the two sides of a fork refuse each other's signatures.
    function domainSeparator() internal view returns (bytes32) {
        return keccak256(abi.encode(DOMAIN_TYPE, keccak256("FairTraDEX"), keccak256("2"), block.chainid, address(this)));
    }

    function isSignedByOwner(I.SignedOrder calldata entry, bytes32 domain) internal view returns (bool) {
        I.Order calldata o = entry.order;
        I.OrderReveal memory message =
            I.OrderReveal(entry.owner, o.serial, o.isBuy, o.amount, o.limit, o.maxWidth, entry.newLeaf, entry.fee);
        return _isValid(message.owner, domain, keccak256(abi.encode(ORDER_TYPE, message)), entry.signature);
    }

    function isSignedByMaker(I.SignedMarket calldata entry, bytes32 domain, uint64 round) internal view returns (bool) {
        I.Market calldata m = entry.market;
        I.MarketReveal memory message =
            I.MarketReveal(entry.maker, round, m.bid, m.bidSize, m.offer, m.offerSize, entry.fee);
        return _isValid(message.maker, domain, keccak256(abi.encode(MARKET_TYPE, message)), entry.signature);
    }

    /// @dev The key is tried first even if the account has code, which an EIP-7702 account does.
    function _isValid(address account, bytes32 domain, bytes32 messageHash, bytes calldata signature)
        private
        view
        returns (bool)
    {
        // A malformed or malleable signature recovers to zero.
        if (account == address(0)) return false;

        bytes32 digest = keccak256(abi.encodePacked(hex"1901", domain, messageHash));
        (address signer,,) = ECDSA.tryRecoverCalldata(digest, signature);
        return signer == account || _isAcceptedByContract(account, digest, signature);
    }

    /// @dev Only one word of the answer is copied, and all of it must match: the identity precompile would echo
    /// the four bytes of the magic value.
    function _isAcceptedByContract(address account, bytes32 digest, bytes calldata signature)
        private
        view
        returns (bool accepted)
    {
        bytes memory data = abi.encodeCall(IERC1271.isValidSignature, (digest, signature));
        bytes32 magic = IERC1271.isValidSignature.selector;
        (uint256 cap, uint256 gasBefore) = (GasCap.SIGNATURE, gasleft());
        assembly ("memory-safe") {
            accepted := staticcall(cap, account, add(data, 32), mload(data), 0, 32)
            accepted := and(accepted, and(gt(returndatasize(), 31), eq(mload(0), magic)))
        }
        if (!accepted) GasCap.requireNotStarved(gasBefore, cap);
    }
}
