// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {SSTORE2} from "solady/utils/SSTORE2.sol";

import {IFairTraDEX} from "./IFairTraDEX.sol";
import {Instance} from "./Instance.sol";
import {Groth16, SCALAR_MODULUS} from "./libraries/Groth16.sol";
import {Hashes} from "./libraries/Hashes.sol";
import {IPoseidonT3, NoteTree} from "./libraries/NoteTree.sol";
import {NATIVE, Payments} from "./libraries/Payments.sol";

/// @title What works in every phase of a round: notes, checkpoints, withdrawals and credits.
abstract contract Notes is Instance {
    using NoteTree for NoteTree.Tree;
    using Payments for Payments.Credits;

    /// @dev A serial that was withdrawn, or whose order was revealed.
    bytes32 internal constant USED = bytes32(uint256(1));

    /// @inheritdoc IFairTraDEX
    bytes32 public immutable keyHash;
    IPoseidonT3 internal immutable POSEIDON;
    /// @dev Two tables that never change, each kept as the code of an account.
    address internal immutable EMPTY_ROOTS;
    address private immutable KEY;

    /// @dev Comes first: in both editions the leaf count is the lowest 32 bits of slot 0.
    NoteTree.Tree internal _tree;
    /// @dev Zero until the serial is spent; then the commitment to its order, or `USED`.
    mapping(uint256 serial => bytes32) internal _serials;
    Payments.Credits internal _credits;
    bool private transient _entered;

    modifier nonReentrant() {
        _enter();
        _;
        _entered = false;
    }

    constructor(uint256[22] memory key, IPoseidonT3 poseidon) {
        bytes memory words = abi.encode(key);
        Groth16.Key memory points = abi.decode(words, (Groth16.Key));
        bool hasContribution = keccak256(abi.encode(points.delta)) != keccak256(abi.encode(points.gamma));
        require(hasContribution, InvalidParams(ParamRule.VerifyingKey));
        require(NoteTree.isCircomlib(poseidon), InvalidParams(ParamRule.Hasher));

        keyHash = keccak256(words);
        KEY = SSTORE2.write(words);
        POSEIDON = poseidon;
        EMPTY_ROOTS = NoteTree.storeEmptyRoots(poseidon);
    }

    /// @inheritdoc IFairTraDEX
    function register(uint256 leaf) external payable nonReentrant {
        _requireValue(LEAF_FEES);
        require(leaf != 0 && leaf < SCALAR_MODULUS, InvalidLeaf(leaf));
        require(!_tree.isFull(), TreeFull());

        _tree.append(POSEIDON, leaf);

        Payments.pull(QUOTE, CLIENT_ESCROW);
    }

    /// @inheritdoc IFairTraDEX
    function checkpoint() external nonReentrant {
        require(_tree.hasGrown(), NothingToCheckpoint());

        _tree.checkpoint(POSEIDON, EMPTY_ROOTS);
    }

    /// @inheritdoc IFairTraDEX
    function withdraw(Spend calldata spend, address recipient, address relayer) external nonReentrant {
        _requireRecipient(recipient);
        _requireInputs(spend);
        require(!isSpent(spend.serial), SerialSpent(spend.serial));
        require(block.timestamp <= spend.expiry, ProofExpired(spend.expiry));
        Groth16.Claim[] memory claims = new Groth16.Claim[](1);
        claims[0] = _claimOf(spend, Hashes.withdrawalBinding(recipient, relayer, spend.expiry));
        _verify(claims, 1);

        _serials[spend.serial] = USED;

        emit NoteWithdrawn(spend.serial, recipient, relayer);

        Payments.push(QUOTE, recipient, CLIENT_ESCROW);
        _credits.pay(NATIVE, recipient, RESOLVER_FEE);
        _credits.pay(NATIVE, relayer, RELAYER_FEE);
    }

    /// @inheritdoc IFairTraDEX
    function claim(address token, address recipient) external nonReentrant {
        _requireRecipient(recipient);
        uint256 amount = creditOf(msg.sender, token);
        require(amount != 0, NoCredit());

        delete _credits.owed[msg.sender][token];

        emit Claimed(msg.sender, token, recipient, amount);

        Payments.push(token, recipient, amount);
    }

    /// @inheritdoc IFairTraDEX
    function isKnownRoot(uint256 root) public view returns (bool) {
        return _tree.isKnownRoot[root];
    }

    /// @inheritdoc IFairTraDEX
    function isSpent(uint256 serial) public view returns (bool) {
        return _serials[serial] != 0;
    }

    /// @inheritdoc IFairTraDEX
    function creditOf(address owner, address token) public view returns (uint256) {
        return _credits.owed[owner][token];
    }

    function _requireValue(uint256 expected) internal view {
        require(msg.value == expected, WrongValue(expected, msg.value));
    }

    function _requireInputs(Spend calldata spend) internal view {
        require(spend.root < SCALAR_MODULUS, NotInField(spend.root));
        require(spend.serial < SCALAR_MODULUS, NotInField(spend.serial));
        require(isKnownRoot(spend.root), UnknownRoot(spend.root));
    }

    function _claimOf(Spend calldata spend, uint256 binding) internal pure returns (Groth16.Claim memory) {
        return Groth16.Claim(spend.proof, [spend.root, spend.serial, binding]);
    }

    function _verify(Groth16.Claim[] memory claims, uint256 count) internal view {
        Groth16.verify(abi.decode(SSTORE2.read(KEY), (Groth16.Key)), claims, count);
    }

    function _requireRecipient(address recipient) private view {
        require(recipient != address(0) && recipient != address(this), InvalidRecipient(recipient));
    }

    function _enter() private {
        require(!_entered, Reentered());
        _entered = true;
    }
}
