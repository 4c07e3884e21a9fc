// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardSigner} from "../../contracts/solidity/tokens/AwkwardSigner.sol";
import {Fixture} from "./Fixture.sol";
import {Vm, vm} from "./Vm.sol";

/// @title Adds what signed reveals need: keys, EIP-712 digests and batches, which `KEEPER` submits.
abstract contract SignedFixture is Fixture {
    /// @dev What an owner offers the submitter.
    uint128 internal constant FEE = 50_021;
    bytes32 internal constant TRANSFER = keccak256("Transfer(address,address,uint256)");

    mapping(address account => uint256) private keys;

    function setUp() public virtual override {
        super.setUp();
        (keys[ALICE], keys[BOB], keys[MAKER], keys[RIVAL]) = (0xa11ce, 0xb0b0b, 0x3a4e1, 0x3a4e2);
    }

    /* ACCOUNTS */

    /// @dev The account numbered `index`, which can sign from now on.
    function _account(uint256 index) internal returns (address account) {
        account = vm.addr(2 ** 100 + index);
        keys[account] = 2 ** 100 + index;
    }

    function _contractAccount(AwkwardSigner.Mode mode) internal returns (address) {
        AwkwardSigner account = AwkwardSigner(payable(_create("AwkwardSigner", "")));
        account.setMode(mode);
        return _fund(address(account));
    }

    function _prepay(address owner, uint256 amount) internal {
        vm.prank(FUNDER);
        dex.prepay{value: amount}(owner);
    }

    /* SIGNING */

    function _digest(bytes memory message) internal view returns (bytes32) {
        bytes32 kind = keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
        bytes32 domain = keccak256(abi.encode(kind, keccak256("FairTraDEX"), keccak256("2"), vm.getChainId(), dex));
        return keccak256(abi.encodePacked(hex"1901", domain, keccak256(message)));
    }

    function _digest(I.SignedOrder memory e) internal view returns (bytes32) {
        bytes32 kind = keccak256(
            "OrderReveal(address owner,uint256 serial,bool isBuy,uint128 amount,uint64 limit,uint32 maxWidth,uint256 newLeaf,uint128 fee)"
        );
        I.Order memory o = e.order;
        return _digest(abi.encode(kind, e.owner, o.serial, o.isBuy, o.amount, o.limit, o.maxWidth, e.newLeaf, e.fee));
    }

    function _digest(I.SignedMarket memory e, uint64 round) internal view returns (bytes32) {
        bytes32 kind = keccak256(
            "MarketReveal(address maker,uint64 round,uint64 bid,uint128 bidSize,uint64 offer,uint128 offerSize,uint128 fee)"
        );
        I.Market memory m = e.market;
        return _digest(abi.encode(kind, e.maker, round, m.bid, m.bidSize, m.offer, m.offerSize, e.fee));
    }

    /// @dev An account without a key gives bytes that only ERC-1271 can accept.
    function _sign(address account, bytes32 digest) internal view returns (bytes memory) {
        if (keys[account] == 0) return "approved";

        (uint8 v, bytes32 r, bytes32 s) = vm.sign(keys[account], digest);
        return abi.encodePacked(r, s, v);
    }

    function _signed(address owner, I.Order memory order, uint256 newLeaf)
        internal
        view
        returns (I.SignedOrder memory entry)
    {
        entry = I.SignedOrder(owner, order, newLeaf, FEE, "");
        entry.signature = _sign(owner, _digest(entry));
    }

    function _signed(address maker, I.Market memory market) internal view returns (I.SignedMarket memory entry) {
        entry = I.SignedMarket(maker, market, FEE, "");
        entry.signature = _sign(maker, _digest(entry, _round()));
    }

    /// @dev Commits an order at market, and returns its signed reveal.
    function _committed(address owner, bool isBuy, uint128 amount, uint256 newLeaf)
        internal
        returns (I.SignedOrder memory)
    {
        return _signed(owner, _commit(owner, _order(isBuy, amount, 0)), newLeaf);
    }

    function _committed(address maker, I.Market memory market) internal returns (I.SignedMarket memory) {
        return _signed(maker, _commit(maker, market));
    }

    /* SUBMITTING */

    function _batch(I.SignedOrder memory entry) internal pure returns (I.SignedOrder[] memory entries) {
        entries = new I.SignedOrder[](1);
        entries[0] = entry;
    }

    function _batch(I.SignedMarket memory entry) internal pure returns (I.SignedMarket[] memory entries) {
        entries = new I.SignedMarket[](1);
        entries[0] = entry;
    }

    function _submit(I.SignedOrder[] memory entries) internal {
        uint64 round = _round();
        vm.prank(KEEPER);
        dex.revealOrders(round, entries);
    }

    function _submit(I.SignedMarket[] memory entries) internal {
        uint64 round = _round();
        vm.prank(KEEPER);
        dex.revealMarkets(round, entries);
    }

    /* ASSERTIONS */

    /// @dev A hash of all that a reveal by `KEEPER` for `owner` could change.
    function _fingerprint(address owner) internal view returns (bytes32) {
        bytes memory held = abi.encode(quote.balanceOf(owner), base.balanceOf(owner), KEEPER.balance);
        bytes memory owed =
            abi.encode(dex.prepaidOf(owner), dex.creditOf(owner, address(quote)), dex.creditOf(KEEPER, NATIVE));
        return keccak256(abi.encode(held, owed, dex.state(), dex.ledgerHash()));
    }

    function _assertSkipped(I.SignedOrder memory entry, I.RevealSkipReason reason) internal {
        (bytes32 before, uint64 round) = (_fingerprint(entry.owner), _round());
        vm.expectEmit(address(dex));
        emit I.OrderRevealSkipped(round, entry.order.serial, reason);
        vm.prank(KEEPER);
        dex.revealOrders(round, _batch(entry));
        vm.assertEq(_fingerprint(entry.owner), before);
    }

    function _assertSkipped(I.SignedMarket memory entry, I.RevealSkipReason reason) internal {
        (bytes32 before, uint64 round) = (_fingerprint(entry.maker), _round());
        vm.expectEmit(address(dex));
        emit I.MarketRevealSkipped(round, entry.maker, reason);
        vm.prank(KEEPER);
        dex.revealMarkets(round, _batch(entry));
        vm.assertEq(_fingerprint(entry.maker), before);
    }

    function _assertTaken(I.SignedOrder memory entry) internal {
        uint256 before = dex.state().ordersRevealed;
        _submit(_batch(entry));
        vm.assertEq(dex.state().ordersRevealed, before + 1);
    }

    function _assertTaken(I.SignedMarket memory entry) internal {
        uint256 before = dex.state().marketsRevealed;
        _submit(_batch(entry));
        vm.assertEq(dex.state().marketsRevealed, before + 1);
    }

    /// @param selectors Of every event since `vm.recordLogs`, the tokens' too, in order and ABI-encoded.
    function _assertEvents(bytes memory selectors) internal {
        Vm.Log[] memory logs = vm.getRecordedLogs();
        bytes memory seen;
        for (uint256 i; i < logs.length; ++i) {
            // What a test emits for `vm.expectEmit` is recorded too.
            if (logs[i].emitter != address(this)) seen = bytes.concat(seen, logs[i].topics[0]);
        }
        vm.assertEq(seen, selectors);
    }
}
