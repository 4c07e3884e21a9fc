// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {FixedPointMathLib as Math} from "solady/utils/FixedPointMathLib.sol";
import {SSTORE2} from "solady/utils/SSTORE2.sol";

import {IFairTraDEX} from "./IFairTraDEX.sol";
import {Groth16} from "./libraries/Groth16.sol";
import {IPoseidonT3, NoteTree} from "./libraries/NoteTree.sol";

uint256 constant MAX_AMOUNT = type(uint112).max;

/// @notice The immutables that the linked libraries need. They cannot read the exchange's, so each call carries these.
struct Config {
    address base;
    address quote;
    uint256 tickNumerator;
    uint256 tickDenominator;
    uint256 clientEscrow;
    uint256 maxSell;
    uint256 minNotional;
    uint256 makerEscrow;
    uint256 relayerFee;
    uint256 resolverFee;
    uint256 leafFees;
    uint256 commitWindow;
    uint256 ordersPerRound;
    IPoseidonT3 poseidon;
    address emptyRoots;
    address key;
}

/// @title An exchange's parameters, and the bounds under which no sum overflows and every step fits a block.
abstract contract Instance is IFairTraDEX {
    uint256 private constant MAX_ORDERS = 2048;

    address internal immutable BASE;
    address internal immutable QUOTE;
    uint256 internal immutable TICK_NUMERATOR;
    uint256 internal immutable TICK_DENOMINATOR;
    uint256 internal immutable CLIENT_ESCROW;
    uint256 internal immutable MAX_SELL;
    uint256 internal immutable MIN_NOTIONAL;
    uint256 internal immutable MAKER_ESCROW;
    uint256 internal immutable RELAYER_FEE;
    uint256 internal immutable RESOLVER_FEE;
    uint256 internal immutable NOTE_FEE;
    uint32 internal immutable COMMIT_WINDOW;
    uint32 internal immutable REVEAL_WINDOW;
    uint32 internal immutable GRACE_WINDOW;
    uint32 internal immutable GRACE_BLOCKS;

    /// @dev What a new leaf costs: the three fees.
    uint256 internal immutable LEAF_FEES;
    uint256 internal immutable ORDERS_PER_ROUND;

    /// @inheritdoc IFairTraDEX
    bytes32 public immutable keyHash;
    IPoseidonT3 internal immutable POSEIDON;
    /// @dev Two tables that never change, each kept as the code of an account.
    address internal immutable EMPTY_ROOTS;
    address private immutable KEY;

    constructor(Params memory p, uint256[22] memory key, IPoseidonT3 poseidon) {
        require(p.base != p.quote, InvalidParams(ParamRule.Tokens));
        require(p.base.code.length != 0 && p.quote.code.length != 0, InvalidParams(ParamRule.Tokens));
        require(p.tickNumerator != 0 && p.tickNumerator <= type(uint80).max, InvalidParams(ParamRule.Tick));
        require(_isAmount(p.tickDenominator), InvalidParams(ParamRule.Tick));
        require(_isAmount(p.clientEscrow) && _isAmount(p.maxSell), InvalidParams(ParamRule.Amounts));
        require(_isAmount(p.minNotional) && _isAmount(p.makerEscrow), InvalidParams(ParamRule.Amounts));
        require(p.makerEscrow >= 2 * p.minNotional, InvalidParams(ParamRule.MakerEscrow));
        require(p.minNotional / p.clientEscrow <= MAX_ORDERS, InvalidParams(ParamRule.RoundSize));
        require(p.commitWindow != 0 && p.revealWindow != 0, InvalidParams(ParamRule.Windows));
        require(p.graceWindow != 0 && p.graceBlocks != 0, InvalidParams(ParamRule.Windows));
        bytes memory keyWords = abi.encode(key);
        require(_hasContribution(abi.decode(keyWords, (Groth16.Key))), InvalidParams(ParamRule.VerifyingKey));
        require(NoteTree.isCircomlib(poseidon), InvalidParams(ParamRule.Hasher));

        (BASE, QUOTE) = (p.base, p.quote);
        (TICK_NUMERATOR, TICK_DENOMINATOR) = (p.tickNumerator, p.tickDenominator);
        (CLIENT_ESCROW, MAX_SELL) = (p.clientEscrow, p.maxSell);
        (MIN_NOTIONAL, MAKER_ESCROW) = (p.minNotional, p.makerEscrow);
        (RELAYER_FEE, RESOLVER_FEE, NOTE_FEE) = (p.relayerFee, p.resolverFee, p.noteFee);
        (COMMIT_WINDOW, REVEAL_WINDOW) = (p.commitWindow, p.revealWindow);
        (GRACE_WINDOW, GRACE_BLOCKS) = (p.graceWindow, p.graceBlocks);
        LEAF_FEES = RELAYER_FEE + RESOLVER_FEE + NOTE_FEE;
        ORDERS_PER_ROUND = Math.max(1, MIN_NOTIONAL / CLIENT_ESCROW);

        keyHash = keccak256(keyWords);
        KEY = SSTORE2.write(keyWords);
        POSEIDON = poseidon;
        EMPTY_ROOTS = NoteTree.storeEmptyRoots(poseidon);
    }

    /// @inheritdoc IFairTraDEX
    function params() external view returns (Params memory p) {
        (p.base, p.quote) = (BASE, QUOTE);
        (p.tickNumerator, p.tickDenominator) = (uint128(TICK_NUMERATOR), uint128(TICK_DENOMINATOR));
        (p.clientEscrow, p.maxSell) = (uint128(CLIENT_ESCROW), uint128(MAX_SELL));
        (p.minNotional, p.makerEscrow) = (uint128(MIN_NOTIONAL), uint128(MAKER_ESCROW));
        (p.relayerFee, p.resolverFee, p.noteFee) = (uint128(RELAYER_FEE), uint128(RESOLVER_FEE), uint128(NOTE_FEE));
        (p.commitWindow, p.revealWindow) = (COMMIT_WINDOW, REVEAL_WINDOW);
        (p.graceWindow, p.graceBlocks) = (GRACE_WINDOW, GRACE_BLOCKS);
    }

    function _config() internal view returns (Config memory c) {
        (c.base, c.quote) = (BASE, QUOTE);
        (c.tickNumerator, c.tickDenominator) = (TICK_NUMERATOR, TICK_DENOMINATOR);
        (c.clientEscrow, c.maxSell) = (CLIENT_ESCROW, MAX_SELL);
        (c.minNotional, c.makerEscrow) = (MIN_NOTIONAL, MAKER_ESCROW);
        (c.relayerFee, c.resolverFee, c.leafFees) = (RELAYER_FEE, RESOLVER_FEE, LEAF_FEES);
        (c.commitWindow, c.ordersPerRound) = (COMMIT_WINDOW, ORDERS_PER_ROUND);
        (c.poseidon, c.emptyRoots, c.key) = (POSEIDON, EMPTY_ROOTS, KEY);
    }

    function _hasContribution(Groth16.Key memory key) private pure returns (bool) {
        return keccak256(abi.encode(key.delta)) != keccak256(abi.encode(key.gamma));
    }

    function _isAmount(uint256 value) private pure returns (bool) {
        return value != 0 && value <= MAX_AMOUNT;
    }
}
