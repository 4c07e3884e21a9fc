// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {BookMarket, BookOrder} from "../../contracts/solidity/libraries/Book.sol";
import {AwkwardRecipient} from "../../contracts/solidity/tokens/AwkwardRecipient.sol";
import {AwkwardToken} from "../../contracts/solidity/tokens/AwkwardToken.sol";
import {ANY, Model} from "./Model.sol";
import {FIELD, Trapdoor} from "./Trapdoor.sol";
import {vm} from "./Vm.sol";

/// @title An exchange for USDC and WETH with a tick of 100 USDC, and the steps of a round.
/// @dev Contracts are deployed from their build products, so a change to one does not recompile the tests.
abstract contract Fixture {
    uint128 internal constant ESCROW = 1000e6;
    uint128 internal constant MAX_SELL = 1e18;
    uint128 internal constant Q = 4000e6;
    uint128 internal constant MAKER_ESCROW = 10_000e6;
    uint128 internal constant RELAYER_FEE = 300_007;
    uint128 internal constant RESOLVER_FEE = 200_003;
    uint128 internal constant NOTE_FEE = 100_001;
    uint128 internal constant FEES = RELAYER_FEE + RESOLVER_FEE + NOTE_FEE;
    uint32 internal constant COMMIT_WINDOW = 60;
    uint32 internal constant REVEAL_WINDOW = 90;
    uint32 internal constant GRACE_WINDOW = 30;
    uint32 internal constant GRACE_BLOCKS = 5;

    uint64 internal constant MAX_PRICE = 2 ** 48 - 1;
    uint64 internal constant NEVER = type(uint64).max;
    uint256 internal constant FUNDS = 2 ** 130;
    address internal constant NATIVE = address(0);
    address internal constant SEQUENCER = address(bytes20(abi.encodePacked(hex"a4b0", bytes9(0), "sequencer")));
    /// @dev `SignedFixture` has the keys of these four.
    address internal constant ALICE = 0xe05fcC23807536bEe418f142D19fa0d21BB0cfF7;
    address internal constant BOB = 0xC075764a68e627f16CA6286f089412E0e112F253;
    address internal constant MAKER = 0x324c9CA2203d6F709F8b735E44Cd24B719179b39;
    address internal constant RIVAL = 0xe90Ecc75Ba69C6A42Cc7bFA0fA920Cc27cE2E90B;
    address internal constant RELAYER = address(0x4e1a7);
    address internal constant KEEPER = address(0x4ee9e);
    /// @dev Registers the notes, which nothing links to those who spend them.
    address internal constant FUNDER = address(0xf04de);

    I internal dex;
    AwkwardToken internal base;
    AwkwardToken internal quote;
    address internal poseidon;
    I.Params internal config;
    uint256 internal root;
    uint256 private notes;
    uint256 private arbitrumBlock;

    /// @dev What the present round has revealed.
    BookOrder[] internal orders;
    BookMarket[] internal markets;
    bytes32 internal seed;

    function setUp() public virtual {
        vm.warp(1_000_000);
        poseidon = this.create(vm.readFileBinary("contracts/artifacts/solidity/PoseidonT3.bin"));
        base = AwkwardToken(_create(_tokenKind(), abi.encode("Wrapped Ether", "WETH", 18)));
        quote = AwkwardToken(_create(_tokenKind(), abi.encode("USD Coin", "USDC", 6)));
        (config.base, config.quote, config.tickNumerator, config.tickDenominator) =
        (address(base), address(quote), 1, 1e10);
        (config.clientEscrow, config.maxSell, config.minNotional, config.makerEscrow) =
        (ESCROW, MAX_SELL, Q, MAKER_ESCROW);
        (config.relayerFee, config.resolverFee, config.noteFee) = (RELAYER_FEE, RESOLVER_FEE, NOTE_FEE);
        (config.commitWindow, config.revealWindow) = (COMMIT_WINDOW, REVEAL_WINDOW);
        (config.graceWindow, config.graceBlocks) = (GRACE_WINDOW, GRACE_BLOCKS);
        _deploy();
    }

    /* DEPLOYING */

    function _tokenKind() internal pure virtual returns (string memory) {
        return "AwkwardToken";
    }

    /// @dev External, so that a constructor's revert can be expected.
    function create(bytes memory code) external returns (address created) {
        assembly ("memory-safe") {
            created := create(0, add(code, 32), mload(code))
            if iszero(created) {
                returndatacopy(code, 0, returndatasize())
                revert(code, returndatasize())
            }
        }
    }

    function _create(string memory name, bytes memory arguments) internal returns (address) {
        return this.create(bytes.concat(vm.getCode(string.concat(name, ".sol:", name)), arguments));
    }

    /// @dev Replaces the exchange with a new one that has `config`.
    function _deploy() internal {
        dex = I(_create("FairTraDEX", abi.encode(config, Trapdoor.key(), poseidon)));
        root = 0;
        address[5] memory accounts = [ALICE, BOB, MAKER, RIVAL, FUNDER];
        for (uint256 i; i < accounts.length; ++i) {
            _fund(accounts[i]);
        }
    }

    function _fund(address account) internal returns (address) {
        vm.deal(account, FUNDS);
        AwkwardToken[2] memory tokens = [base, quote];
        for (uint256 i; i < 2; ++i) {
            tokens[i].mint(account, FUNDS - tokens[i].balanceOf(account));
            vm.prank(account);
            tokens[i].approve(address(dex), type(uint256).max);
        }
        return account;
    }

    function _recipient(AwkwardRecipient.Mode mode) internal returns (address) {
        AwkwardRecipient account = AwkwardRecipient(payable(_create("AwkwardRecipient", "")));
        account.setMode(mode);
        return address(account);
    }

    /* NOTES AND PROOFS */

    /// @dev Registers a note and makes sure that `root` is known. The trapdoor proves any serial under it.
    function _note() internal virtual returns (uint256 serial) {
        serial = uint256(keccak256(abi.encode(++notes))) % FIELD;
        vm.prank(FUNDER);
        dex.register{value: FEES}(serial ^ 1);
        if (root == 0) root = _checkpoint();
    }

    function _checkpoint() internal returns (uint256) {
        vm.recordLogs();
        dex.checkpoint();
        return abi.decode(vm.getRecordedLogs()[0].data, (uint256));
    }

    function _fillTreeTo(uint256 leaves) internal {
        vm.store(address(dex), 0, vm.load(address(dex), 0) >> 32 << 32 | bytes32(leaves));
    }

    function _hash(uint256 kind, bytes memory fields) internal view returns (bytes32) {
        return keccak256(bytes.concat(abi.encode(block.chainid, dex, kind), fields));
    }

    function _withdrawal(uint256 serial, address recipient, address relayer, uint64 expiry)
        internal
        view
        returns (I.Spend memory)
    {
        uint256 binding = uint256(_hash(2, abi.encode(recipient, relayer, expiry))) >> 8;
        return I.Spend(Trapdoor.prove([root, serial, binding], serial, 0), root, serial, expiry);
    }

    function _inputs(I.Commit memory c, address relayer) internal view returns (uint256[3] memory) {
        uint256 binding = uint256(_hash(1, abi.encode(_round(), c.orderHash, c.memo, relayer, c.spend.expiry))) >> 8;
        return [c.spend.root, c.spend.serial, binding];
    }

    /// @dev Proves `c` as it now stands.
    function _prove(I.Commit memory c, address relayer) internal view returns (I.Commit memory) {
        c.spend.proof = Trapdoor.prove(_inputs(c, relayer), c.spend.serial, 0);
        return c;
    }

    /* ORDERS AND MARKETS */

    function _order(bool isBuy, uint128 amount, uint64 limit) internal returns (I.Order memory) {
        uint256 serial = _note();
        return I.Order(serial, isBuy, amount, limit, ANY, keccak256(abi.encode(serial)));
    }

    /// @dev A market that shows 6,000 USDC and 4 WETH.
    function _market(uint64 bid, uint64 offer) internal pure returns (I.Market memory) {
        return I.Market(bid, 6000e6, offer, 4e18, keccak256(abi.encode(bid, offer)));
    }

    function _orderHash(uint64 round, address owner, I.Order memory o) internal view returns (bytes32) {
        return _hash(3, abi.encode(round, o.serial, owner, o.isBuy, o.amount, o.limit, o.maxWidth, o.salt));
    }

    function _marketHash(uint64 round, address maker, I.Market memory m) internal view returns (bytes32) {
        return _hash(4, abi.encode(round, maker, m.bid, m.bidSize, m.offer, m.offerSize, m.salt));
    }

    function _seal(address owner, I.Order memory order) internal view returns (I.Commit memory c) {
        (c.spend.root, c.spend.serial, c.spend.expiry) = (root, order.serial, NEVER);
        (c.orderHash, c.memo) = (_orderHash(_round(), owner, order), [order.salt, ~order.salt]);
        return _prove(c, RELAYER);
    }

    function _batch(I.Commit memory commit) internal pure returns (I.Commit[] memory commits) {
        commits = new I.Commit[](1);
        commits[0] = commit;
    }

    /// @dev Bytes that look like ciphertext, and so cost as much calldata gas.
    function _envelopes(uint256 count) internal pure returns (bytes memory) {
        bytes32[] memory words = new bytes32[](count * 416 / 32);
        for (uint256 i; i < words.length; ++i) {
            words[i] = keccak256(abi.encode(i));
        }
        return abi.encodePacked(words);
    }

    /* A ROUND */

    /// @dev Makes the chain look like Arbitrum, in its next block. `block.number` stays, as the parent chain's can.
    function _mineOnArbitrum(address coinbase, uint256 time) internal {
        vm.etch(address(0x64), hex"fe");
        vm.mockCall(address(0x64), abi.encodeWithSignature("arbBlockNumber()"), abi.encode(++arbitrumBlock));
        vm.coinbase(coinbase);
        vm.warp(time);
    }

    function _round() internal view returns (uint64) {
        return dex.state().round;
    }

    function _commit(address owner, I.Order memory order) internal returns (I.Order memory) {
        dex.commitOrders(_round(), RELAYER, _batch(_seal(owner, order)));
        return order;
    }

    function _commit(address maker, I.Market memory market) internal returns (I.Market memory) {
        uint64 round = _round();
        vm.prank(maker);
        dex.commitMarket{value: RESOLVER_FEE}(round, _marketHash(round, maker, market));
        return market;
    }

    function _endCommits() internal {
        vm.warp(dex.state().commitEnd);
    }

    function _reveal(address owner, I.Order memory order) internal {
        _reveal(owner, order, 0);
    }

    function _reveal(address owner, I.Order memory o, uint256 newLeaf) internal {
        vm.prank(owner);
        dex.revealOrder{value: newLeaf == 0 ? 0 : FEES}(o, newLeaf);
        _addToBook(owner, o);
    }

    function _addToBook(address owner, I.Order memory o) internal {
        uint256 amount = Math.min(o.amount, o.isBuy ? config.clientEscrow : config.maxSell);
        orders.push(BookOrder(owner, o.isBuy, uint112(amount), uint48(o.limit), o.maxWidth));
    }

    function _reveal(address maker, I.Market memory m) internal {
        vm.prank(maker);
        dex.revealMarket(m);
        _addToBook(maker, m);
    }

    function _addToBook(address maker, I.Market memory m) internal {
        uint256 cap =
            Math.ceilDiv(uint256(config.makerEscrow) * config.tickDenominator, uint256(m.offer) * config.tickNumerator);
        (uint256 bidSize, uint256 offerSize) = (Math.min(m.bidSize, config.makerEscrow), Math.min(m.offerSize, cap));
        markets.push(BookMarket(maker, uint48(m.bid), uint48(m.offer), uint112(bidSize), uint112(offerSize)));
        seed ^= keccak256(abi.encode(maker, m.salt));
    }

    function _lastCall() internal {
        I.State memory state = dex.state();
        vm.warp(Math.max(vm.getBlockTimestamp(), state.commitEnd + REVEAL_WINDOW));
        vm.prank(KEEPER);
        dex.postLastCall(state.round);
    }

    function _forceClose() internal {
        if (dex.state().lastCallTime == 0) _lastCall();
        vm.warp(vm.getBlockTimestamp() + GRACE_WINDOW);
        vm.roll(vm.getBlockNumber() + GRACE_BLOCKS);
        uint64 round = _round();
        vm.prank(KEEPER);
        dex.close(round);
    }

    /// @dev Alice buys with 750 USDC and Bob sells 0.2 WETH, both at market, against a market of 14 to 15.
    /// That clears at 15, where the maker's offer is the cutoff and sells 0.3 WETH.
    function _closeUsualRound() internal {
        I.Order memory buy = _commit(ALICE, _order(true, 750e6, 0));
        I.Order memory sell = _commit(BOB, _order(false, 0.2e18, 0));
        I.Market memory market = _commit(MAKER, _market(14, 15));
        _endCommits();
        _reveal(ALICE, buy);
        _reveal(BOB, sell);
        _reveal(MAKER, market);
    }

    function _model() internal view returns (Model.Result memory) {
        return Model.clear(Model.Book(orders, markets, seed, config.tickNumerator, config.tickDenominator));
    }

    function _resolve(uint64 price, uint64 cutoff) internal {
        uint64 round = _round();
        vm.prank(KEEPER);
        dex.resolve(round, price, cutoff, _packed(0, orders.length));
    }

    function _settleOrders(uint256 count) internal {
        I.State memory state = dex.state();
        uint256 first = state.ordersUnpaid - count;
        vm.prank(KEEPER);
        dex.settleOrders(state.round, _bookHash(first), _packed(first, state.ordersUnpaid));
    }

    function _settleMarkets(uint32 count) internal {
        uint64 round = _round();
        vm.prank(KEEPER);
        dex.settleMarkets(round, count);
    }

    function _settleAll() internal {
        I.State memory state = dex.state();
        if (state.ordersUnpaid != 0) _settleOrders(state.ordersUnpaid);
        if (state.marketsUnpaid != 0) _settleMarkets(state.marketsUnpaid);
        delete orders;
        delete markets;
        delete seed;
    }

    function _packed(uint256 first, uint256 end) internal view returns (bytes memory packed) {
        if (end - first == 1) return Model.pack(orders[first]);
        if (end > first) return bytes.concat(_packed(first, (first + end) / 2), _packed((first + end) / 2, end));
    }

    function _bookHash(uint256 count) internal view returns (bytes32 hash) {
        for (uint256 i; i < count; ++i) {
            hash = keccak256(bytes.concat(hash, Model.pack(orders[i])));
        }
    }

    /* ASSERTIONS */

    function _expect(bytes4 selector) internal {
        vm.expectRevert(abi.encodePacked(selector));
    }

    /// @param arguments The error's arguments, ABI-encoded.
    function _expect(bytes4 selector, bytes memory arguments) internal {
        vm.expectRevert(abi.encodePacked(selector, arguments));
    }

    function _expectPhase(I.Phase current) internal {
        _expect(I.WrongPhase.selector, abi.encode(current));
    }

    function _assertPhase(I.Phase phase) internal view {
        vm.assertEq(uint256(dex.state().phase), uint256(phase));
    }

    function _assertHolds(address account, uint256 quoteAtoms, uint256 baseAtoms) internal view {
        vm.assertEq(quote.balanceOf(account), quoteAtoms);
        vm.assertEq(base.balanceOf(account), baseAtoms);
    }
}
