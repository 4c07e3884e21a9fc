// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardSigner} from "../../contracts/solidity/tokens/AwkwardSigner.sol";
import {SignedFixture} from "../helpers/SignedFixture.sol";
import {vm} from "../helpers/Vm.sol";

contract SignaturesTest is SignedFixture {
    uint256 private constant CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141;
    bytes4 private constant MAGIC = 0x1626ba7e;

    /// @dev Foundry's own EIP-712 encoder stands for a wallet.
    function test_TakesWhatAWalletSigns() public {
        _note();
        I.SignedOrder memory order = _signed(ALICE, _commit(ALICE, I.Order(5, true, 6, 7, 8, 0)), 9);
        I.SignedMarket memory market = _committed(MAKER, I.Market(14, 6000e6, 15, 4e18, 0));
        _endCommits();

        order.signature = _signTypedData(
            ALICE,
            '"OrderReveal":[{"name":"owner","type":"address"},{"name":"serial","type":"uint256"},'
            '{"name":"isBuy","type":"bool"},{"name":"amount","type":"uint128"},{"name":"limit","type":"uint64"},'
            '{"name":"maxWidth","type":"uint32"},{"name":"newLeaf","type":"uint256"},{"name":"fee","type":"uint128"}]},'
            '"primaryType":"OrderReveal","message":{"serial":5,"isBuy":true,"amount":6,"limit":7,"maxWidth":8,'
            '"newLeaf":9,"fee":50021,"owner":"'
        );
        market.signature = _signTypedData(
            MAKER,
            '"MarketReveal":[{"name":"maker","type":"address"},{"name":"round","type":"uint64"},'
            '{"name":"bid","type":"uint64"},{"name":"bidSize","type":"uint128"},{"name":"offer","type":"uint64"},'
            '{"name":"offerSize","type":"uint128"},{"name":"fee","type":"uint128"}]},'
            '"primaryType":"MarketReveal","message":{"round":1,"bid":14,"bidSize":6000000000,"offer":15,'
            '"offerSize":"4000000000000000000","fee":50021,"maker":"'
        );
        _assertTaken(order);
        _assertTaken(market);
    }

    function test_TakesASignatureMadeRoundsBeforeItsCommit() public {
        I.SignedOrder memory entry = _signed(ALICE, _order(true, 1, 0), 0);
        _commit(MAKER, _market(14, 15));
        _forceClose();
        _resolve(0, 0);

        entry.order.salt = "chosen later";
        _commit(ALICE, entry.order);
        _endCommits();
        _assertTaken(entry);
    }

    function test_RefusesAnotherAccountsSignature() public {
        I.SignedOrder memory entry = _ready(ALICE);
        _assertRefused(entry, _sign(BOB, _digest(entry)));
    }

    /// @dev Anyone can seal an order in Alice's name, so each term must be in what she signs.
    function test_RefusesASignatureOverAnyOtherTerm() public {
        I.SignedOrder memory entry = _ready(ALICE);
        for (uint256 field; field < 8; ++field) {
            I.SignedOrder memory other = abi.decode(abi.encode(entry), (I.SignedOrder));
            if (field == 0) other.owner = BOB;
            if (field == 1) ++other.order.serial;
            if (field == 2) other.order.isBuy = false;
            if (field == 3) ++other.order.amount;
            if (field == 4) ++other.order.limit;
            if (field == 5) --other.order.maxWidth;
            if (field == 6) ++other.newLeaf;
            if (field == 7) --other.fee;
            _assertRefused(entry, _sign(ALICE, _digest(other)));
        }
        _assertTaken(entry);
    }

    function test_RefusesASignatureForAnotherChain() public {
        I.SignedOrder memory entry = _signed(ALICE, _order(true, 1, 0), 0);
        vm.chainId(42_161);
        _commit(ALICE, entry.order);
        _endCommits();

        _assertRefused(entry, entry.signature);
        _assertTaken(_signed(ALICE, entry.order, 0));
    }

    function test_RefusesASignatureForAnotherExchange() public {
        I.SignedOrder memory entry = _ready(ALICE);
        _deploy();
        _note();
        _commit(ALICE, entry.order);
        _endCommits();

        _assertRefused(entry, entry.signature);
        _assertTaken(_signed(ALICE, entry.order, 0));
    }

    function test_RefusesEveryOtherFormOfAGoodSignature() public {
        I.SignedOrder memory entry = _ready(ALICE);
        (bytes32 r, uint256 s) = abi.decode(entry.signature, (bytes32, uint256));
        uint8 v = uint8(entry.signature[64]);
        vm.assertTrue(ecrecover(_digest(entry), 55 - v, r, bytes32(CURVE_ORDER - s)) == ALICE);

        _assertRefused(entry, abi.encodePacked(r, CURVE_ORDER - s, 55 - v));
        _assertRefused(entry, abi.encodePacked(r, s, v - 27));
        _assertRefused(entry, abi.encodePacked(r, s | uint256(v - 27) << 255));
        _assertRefused(entry, abi.encodePacked(r, s, v, hex"00"));
        _assertRefused(entry, "");
        _assertTaken(entry);
    }

    function test_NeverTakesASignatureForOwnerZero() public {
        I.SignedOrder memory entry = _ready(address(0));
        _assertRefused(entry, new bytes(65));
        _assertRefused(entry, "");
    }

    function test_RefusesTheEchoOfTheIdentityPrecompile() public {
        _assertRefused(_ready(address(4)), "");
    }

    function test_AsksAContractAboutTheDigestAndTheSignature() public {
        I.SignedOrder memory entry = _ready(_contractAccount(AwkwardSigner.Mode.Reject));
        entry.signature = bytes.concat(new bytes(300), "of any length");
        bytes memory question = abi.encodeCall(IERC1271.isValidSignature, (_digest(entry), entry.signature));

        vm.mockCall(entry.owner, question, abi.encodePacked(MAGIC, uint224(1)));
        _assertRefused(entry, entry.signature);
        vm.mockCall(entry.owner, question, abi.encode(MAGIC));
        _assertRefused(entry, "another");
        _assertTaken(entry);
    }

    function test_TakesNoAnswerOfAContractButTheMagicWord() public {
        I.SignedOrder memory entry = _ready(_contractAccount(AwkwardSigner.Mode.Accept));
        AwkwardSigner account = AwkwardSigner(payable(entry.owner));
        for (uint8 mode = 1; mode <= uint8(AwkwardSigner.Mode.ShortAnswer); ++mode) {
            account.setMode(AwkwardSigner.Mode(mode));
            _assertRefused(entry, entry.signature);
        }
        account.setMode(AwkwardSigner.Mode.Accept);
        _assertTaken(entry);
    }

    function test_DoesNotCopyAHugeAnswer() public {
        I.SignedOrder memory plain = _committed(_contractAccount(AwkwardSigner.Mode.Accept), true, ESCROW, 0);
        I.SignedOrder memory first = _committed(ALICE, true, ESCROW, 0);
        I.SignedOrder memory huge = _ready(_contractAccount(AwkwardSigner.Mode.HugeAnswer));
        _submit(_batch(first));
        _submit(_batch(plain));
        uint256 usual = vm.lastCallGas().used;
        _submit(_batch(huge));

        // Making the answer takes about 92,000 gas, and copying it would take more than that again.
        vm.assertLe(vm.lastCallGas().used, usual + 120_000);
        _assertPhase(I.Phase.Closed);
    }

    function test_TakesThePlainSignatureOfAnAccountThatDelegatesItsCode() public {
        _delegate(AwkwardSigner.Mode.BurnGas);
        I.SignedOrder memory entry = _ready(ALICE);
        _assertRefused(entry, "not the key's");
        _assertTaken(entry);
    }

    function test_TakesWhatTheDelegatedCodeAccepts() public {
        _delegate(AwkwardSigner.Mode.Accept);
        I.SignedOrder memory entry = _ready(ALICE);
        entry.signature = "not the key's";
        _assertTaken(entry);
    }

    /// @dev Makes Alice an EIP-7702 account.
    function _delegate(AwkwardSigner.Mode mode) private {
        vm.setEvmVersion("prague");
        vm.etch(ALICE, abi.encodePacked(hex"ef0100", _create("AwkwardSigner", "")));
        AwkwardSigner(payable(ALICE)).setMode(mode);
        vm.assertEq(uint256(AwkwardSigner(payable(ALICE)).mode()), uint256(mode));
    }

    /// @param middle The JSON from the message's type up to the signer's address, which ends the message.
    function _signTypedData(address signer, string memory middle) private view returns (bytes memory) {
        string memory head = string.concat(
            '{"domain":{"name":"FairTraDEX","version":"2","chainId":31337,"verifyingContract":"',
            vm.toString(address(dex)),
            '"},"types":{"EIP712Domain":[{"name":"name","type":"string"},{"name":"version","type":"string"},'
            '{"name":"chainId","type":"uint256"},{"name":"verifyingContract","type":"address"}],'
        );
        return _sign(signer, vm.eip712HashTypedData(string.concat(head, middle, vm.toString(signer), '"}}')));
    }

    function _ready(address owner) private returns (I.SignedOrder memory entry) {
        entry = _committed(owner, true, ESCROW, 0);
        _endCommits();
    }

    function _assertRefused(I.SignedOrder memory e, bytes memory signature) private {
        _assertSkipped(I.SignedOrder(e.owner, e.order, e.newLeaf, e.fee, signature), I.RevealSkipReason.BadSignature);
    }
}
