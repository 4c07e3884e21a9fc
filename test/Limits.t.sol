// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../contracts/solidity/IFairTraDEX.sol";
import {ANY} from "./helpers/Model.sol";
import {SignedFixture} from "./helpers/SignedFixture.sol";
import {vm} from "./helpers/Vm.sol";

/// @notice The largest round, amounts and prices that a deployment allows.
contract LimitsTest is SignedFixture {
    uint128 private constant MAX_AMOUNT = 2 ** 112 - 1;
    uint256 private constant ORDERS = 2048;
    uint256 private constant MARKETS = 1024;
    /// @dev Arbitrum takes 32M gas and 95,000 bytes in a transaction. Its signature and other fields need some.
    uint256 private constant MAX_GAS = 32_000_000;
    uint256 private constant MAX_CALLDATA = 94_800;

    function test_TheLargestAmountsTradeAtTheHighestPrice() public {
        (config.tickNumerator, config.tickDenominator) = (2 ** 64, MAX_AMOUNT);
        (config.clientEscrow, config.maxSell) = (MAX_AMOUNT, MAX_AMOUNT);
        (config.minNotional, config.makerEscrow) = (MAX_AMOUNT / 2, MAX_AMOUNT);
        _deploy();
        I.Order memory buy = _commit(ALICE, _order(true, MAX_AMOUNT, 0));
        I.Market memory market = _commit(MAKER, I.Market(MAX_PRICE, MAX_AMOUNT, MAX_PRICE, MAX_AMOUNT, 0));
        _endCommits();
        _reveal(ALICE, buy);
        _reveal(MAKER, market);
        _resolve(MAX_PRICE, 0);
        _settleAll();

        // The whole offer is worth a little less than the buy, which comes before the maker's own bid.
        uint256 cost = uint256(MAX_PRICE) << 64;
        _assertHolds(ALICE, FUNDS + MAX_AMOUNT - cost, FUNDS + MAX_AMOUNT);
        _assertHolds(MAKER, FUNDS + cost, FUNDS - MAX_AMOUNT);
    }

    /// @dev Every order takes part and renews. Every market ties, so each needs its rank, and half of them cross the
    /// others, so each joins the book. Every batch is as large as a transaction can carry.
    /// forge-config: default.isolate = true
    function test_EveryStepOfAFullRoundFitsATransaction() public {
        config.clientEscrow = uint128(Q / ORDERS);
        _deploy();
        for (uint256 i; i < MARKETS; ++i) {
            address account = _fund(_account(i));
            _prepay(account, FUNDS / ORDERS);
            _commit(account, _marketOf(i));
        }
        _note();
        _inBatches(this.commitOrders, ORDERS, 211);
        _inBatches(this.postEnvelopes, ORDERS, 227);
        _endCommits();
        _inBatches(this.revealOrders, ORDERS, 197);
        _inBatches(this.revealMarkets, MARKETS, 227);
        vm.assertEq(dex.state().leafCount, ORDERS + 1);

        _send("resolve", KEEPER, abi.encodeCall(I.resolve, (1, 15, 15, _packed(0, ORDERS))));
        vm.assertLe(vm.lastCallGas().used, 20_000_000);

        // The payouts can be cut into chunks of any size, so one of each kind stands for the rest.
        uint256 first = ORDERS - 512;
        _send("settle", KEEPER, abi.encodeCall(I.settleOrders, (1, _bookHash(first), _packed(first, ORDERS))));
        _send("settle markets", KEEPER, abi.encodeCall(I.settleMarkets, (1, 512)));
    }

    // The batches are external, so that their memory is given back.

    function commitOrders(uint256 first, uint256 size) external {
        I.Commit[] memory commits = new I.Commit[](size);
        for (uint256 i; i < size; ++i) {
            commits[i] = _seal(_account((first + i) % MARKETS), _orderOf(first + i));
        }
        _send("commit", RELAYER, abi.encodeCall(I.commitOrders, (1, RELAYER, commits)));
    }

    function postEnvelopes(uint256, uint256 size) external {
        _send("envelopes", RELAYER, abi.encodeCall(I.postEnvelopes, (1, _envelopes(size))));
    }

    function revealOrders(uint256 first, uint256 size) external {
        I.SignedOrder[] memory entries = new I.SignedOrder[](size);
        for (uint256 i; i < size; ++i) {
            entries[i] = _signed(_account((first + i) % MARKETS), _orderOf(first + i), first + i + 1);
            _addToBook(entries[i].owner, entries[i].order);
        }
        _send("reveal", KEEPER, abi.encodeCall(I.revealOrders, (1, entries)));
    }

    function revealMarkets(uint256 first, uint256 size) external {
        I.SignedMarket[] memory entries = new I.SignedMarket[](size);
        for (uint256 i; i < size; ++i) {
            entries[i] = _signed(_account(first + i), _marketOf(first + i));
        }
        _send("reveal markets", KEEPER, abi.encodeCall(I.revealMarkets, (1, entries)));
    }

    function _inBatches(function(uint256, uint256) external batch, uint256 total, uint256 size) private {
        // The short batch goes first, so that the figure which is kept is a full one's.
        batch(0, total % size);
        for (uint256 first = total % size; first < total; first += size) {
            batch(first, size);
        }
    }

    function _send(string memory name, address sender, bytes memory call) private {
        vm.assertLe(call.length, MAX_CALLDATA);
        vm.prank(sender);
        (bool ok,) = address(dex).call{gas: MAX_GAS}(call);
        vm.assertTrue(ok);
        vm.snapshotValue(name, vm.lastCallGas().used);
    }

    function _orderOf(uint256 i) private pure returns (I.Order memory) {
        return I.Order(i, true, 1e6, 15, ANY, keccak256(abi.encode(i)));
    }

    function _marketOf(uint256 i) private pure returns (I.Market memory) {
        return i % 2 == 0 ? _market(10, 11) : _market(20, 22);
    }
}
