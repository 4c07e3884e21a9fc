// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

uint256 constant FIELD = 0x30644e72e131a029b85045b68181585d2833e84879b9709143e1f593f0000001;
uint256 constant CURVE_FIELD = 0x30644e72e131a029b85045b68181585d97816a916871ca8d3c208c16d87cfd47;

/// @title A verifying key whose discrete logarithms are known, and so a proof of any inputs.
/// @dev With B the generator, the pairing check holds when a = alpha beta + x gamma + c delta.
library Trapdoor {
    uint256 private constant ALPHA = 2;
    uint256 private constant BETA = 3;
    uint256 private constant GAMMA = 5;
    uint256 private constant DELTA = 7;

    bytes private constant G2 = hex"198e9393920d483a7260bfb731fb5d25f1aa493335a9e71297e485b7aef312c2"
        hex"1800deef121f1e76426a00665e5c4479674322d4f75edadd46debd5cd992f6ed"
        hex"090689d0585ff075ec9e99ad690c3395bc4b313370b38ef355acdadcd122975b"
        hex"12c85ea5db8c6deb4aab71808dcb408fe3d1e7690c43d37b4ce6cc0166fa7daa";
    bytes private constant G2_BETA = hex"1014772f57bb9742735191cd5dcfe4ebbc04156b6878a0a7c9824f32ffb66e85"
        hex"06064e784db10e9051e52826e192715e8d7e478cb09a5e0012defa0694fbc7f5"
        hex"021e2335f3354bb7922ffcc2f38d3323dd9453ac49b55441452aeaca147711b2"
        hex"058e1d5681b5b9e0074b0f9c8d2c68a069b920d74521e79765036d57666c5597";
    bytes private constant G2_GAMMA = hex"0a09ccf561b55fd99d1c1208dee1162457b57ac5af3759d50671e510e428b2a1"
        hex"2e539c423b302d13f4e5773c603948eaf5db5df8ae8a9a9113708390a06410d8"
        hex"19b763513924a736e4eebd0d78c91c1bc1d657fee4214057d21414011cfcc763"
        hex"2f8d9f9ab83727c77a2fec063cb7b6e5eb23044ccf535ad49d46d394fb6f6bf6";
    bytes private constant G2_DELTA = hex"2903ba015a9abde26a5d081e84551e63be0fd4516e46ee6d593edeba46362455"
        hex"224bdc5d4327fcf8ed702e01de1c2f1657a253ba75e32a89c390142aaa28b308"
        hex"03c8b7cda6b2dedb7aeeaf5fda464ad17036bea1c4e6f7adbaed1ebe0335e0d8"
        hex"1d92fff52a265017eeccb372e37d7a7bd431800eca28dfd82e21e8054114233f";

    function key() internal view returns (uint256[22] memory) {
        bytes memory inputPoints = bytes.concat(_g1(11), _g1(13), _g1(17), _g1(19));
        return abi.decode(bytes.concat(_g1(ALPHA), G2_BETA, G2_GAMMA, G2_DELTA, inputPoints), (uint256[22]));
    }

    /// @param c The logarithm of the proof's C, which is free.
    /// @param offBy What to add to the logarithm of A. The proof is valid if that is zero.
    function prove(uint256[3] memory inputs, uint256 c, uint256 offBy) internal view returns (uint256[8] memory) {
        uint256 x = 11 + mulmod(13, inputs[0], FIELD) + mulmod(17, inputs[1], FIELD) + mulmod(19, inputs[2], FIELD);
        uint256 a = ALPHA * BETA + mulmod(x, GAMMA, FIELD) + mulmod(c, DELTA, FIELD) + offBy;
        return abi.decode(bytes.concat(_g1(a), G2, _g1(c)), (uint256[8]));
    }

    function _g1(uint256 scalar) private view returns (bytes memory) {
        (bool ok, bytes memory point) = address(7).staticcall(abi.encode(1, 2, scalar));
        assert(ok);
        return point;
    }
}
