// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX} from "../IFairTraDEX.sol";

// The order of BN254's groups. Leaves and public inputs are below it.
uint256 constant SCALAR_MODULUS = 0x30644e72e131a029b85045b68181585d2833e84879b9709143e1f593f0000001;

/// @title Verifies any number of Groth16 proofs with one pairing check.
/// @dev Each proof's equation, e(-A, B) e(alpha, beta) e(inputs, gamma) e(C, delta) = 1, is raised to a
/// weight that its author cannot foresee, and the equations are multiplied. The precompiles refuse
/// points that are off the curve or outside the subgroup, and coordinates that are not reduced.
library Groth16 {
    /// @dev `inputs` must be below `SCALAR_MODULUS`.
    struct Claim {
        uint256[8] proof;
        uint256[3] inputs;
    }

    /// @dev Its ABI encoding is the key's 22 words.
    struct Key {
        uint256[2] alpha;
        uint256[4] beta;
        uint256[4] gamma;
        uint256[4] delta;
        uint256[2][4] inputPoints;
    }

    uint256 private constant BASE_MODULUS = 0x30644e72e131a029b85045b68181585d97816a916871ca8d3c208c16d87cfd47;
    uint256 private constant EC_ADD = 6;
    uint256 private constant EC_MUL = 7;
    uint256 private constant EC_PAIRING = 8;
    uint256 private constant PAIR_WORDS = 6;

    /// @notice Reverts with `InvalidProof` unless each of the first `count` claims holds.
    function verify(Key memory key, Claim[] memory claims, uint256 count) internal view {
        uint256[] memory pairs = new uint256[]((count + 3) * PAIR_WORDS);
        uint256[4] memory scalars;
        uint256[2] memory sum;

        bytes32 seed = _seed(claims, count);
        for (uint256 i; i < count; ++i) {
            // One weight may be known in advance, and a weight of 1 spares a lone proof four multiplications.
            uint256 weight = i == 0 ? 1 : uint256(keccak256(abi.encode(seed, i))) >> 128;
            uint256[8] memory proof = claims[i].proof;
            _setPair(pairs, i, _mul(_negate(proof[0], proof[1]), weight), [proof[2], proof[3], proof[4], proof[5]]);
            _addTo(sum, _mul([proof[6], proof[7]], weight));
            _weighInputs(scalars, claims[i].inputs, weight);
        }

        _setPair(pairs, count, _mul(key.alpha, scalars[0]), key.beta);
        _setPair(pairs, count + 1, _combine(key.inputPoints, scalars), key.gamma);
        _setPair(pairs, count + 2, sum, key.delta);
        require(_isProductOne(pairs), IFairTraDEX.InvalidProof());
    }

    /// @dev A hash of every proof and every public input.
    function _seed(Claim[] memory claims, uint256 count) private pure returns (bytes32 seed) {
        for (uint256 i; i < count; ++i) {
            (uint256[8] memory proof, uint256[3] memory inputs) = (claims[i].proof, claims[i].inputs);
            assembly ("memory-safe") {
                let scratch := mload(0x40)
                mstore(scratch, seed)
                mcopy(add(scratch, 32), proof, 256)
                mcopy(add(scratch, 288), inputs, 96)
                seed := keccak256(scratch, 384)
            }
        }
    }

    /// @dev The first scalar belongs to the constant input 1, so it is the sum of the weights.
    function _weighInputs(uint256[4] memory scalars, uint256[3] memory inputs, uint256 weight) private pure {
        scalars[0] += weight;
        scalars[1] = addmod(scalars[1], mulmod(inputs[0], weight, SCALAR_MODULUS), SCALAR_MODULUS);
        scalars[2] = addmod(scalars[2], mulmod(inputs[1], weight, SCALAR_MODULUS), SCALAR_MODULUS);
        scalars[3] = addmod(scalars[3], mulmod(inputs[2], weight, SCALAR_MODULUS), SCALAR_MODULUS);
    }

    function _combine(uint256[2][4] memory points, uint256[4] memory scalars)
        private
        view
        returns (uint256[2] memory sum)
    {
        for (uint256 i; i < 4; ++i) {
            _addTo(sum, _mul(points[i], scalars[i]));
        }
    }

    /// @dev This `y` is the one coordinate that no precompile sees as it was given.
    function _negate(uint256 x, uint256 y) private pure returns (uint256[2] memory point) {
        require(y < BASE_MODULUS, IFairTraDEX.InvalidProof());
        (point[0], point[1]) = (x, (BASE_MODULUS - y) % BASE_MODULUS);
    }

    function _mul(uint256[2] memory point, uint256 scalar) private view returns (uint256[2] memory product) {
        if (scalar == 1) return point;

        bool ok;
        assembly ("memory-safe") {
            let scratch := mload(0x40)
            mcopy(scratch, point, 64)
            mstore(add(scratch, 64), scalar)
            ok := staticcall(gas(), EC_MUL, scratch, 96, product, 64)
        }
        require(ok, IFairTraDEX.InvalidProof());
    }

    function _addTo(uint256[2] memory sum, uint256[2] memory point) private view {
        bool ok;
        assembly ("memory-safe") {
            let scratch := mload(0x40)
            mcopy(scratch, sum, 64)
            mcopy(add(scratch, 64), point, 64)
            ok := staticcall(gas(), EC_ADD, scratch, 128, sum, 64)
        }
        require(ok, IFairTraDEX.InvalidProof());
    }

    function _setPair(uint256[] memory pairs, uint256 index, uint256[2] memory g1, uint256[4] memory g2) private pure {
        assembly ("memory-safe") {
            let pair := add(add(pairs, 32), mul(index, mul(PAIR_WORDS, 32)))
            mcopy(pair, g1, 64)
            mcopy(add(pair, 64), g2, 128)
        }
    }

    function _isProductOne(uint256[] memory pairs) private view returns (bool isOne) {
        assembly ("memory-safe") {
            let ok := staticcall(gas(), EC_PAIRING, add(pairs, 32), mul(mload(pairs), 32), 0, 32)
            isOne := and(ok, eq(mload(0), 1))
        }
    }
}
