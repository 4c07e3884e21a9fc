// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../contracts/solidity/IFairTraDEX.sol";
import {Fixture} from "./helpers/Fixture.sol";
import {vm} from "./helpers/Vm.sol";

/// @notice The largest round, amounts and prices that a deployment allows.
contract LimitsTest is Fixture {
    uint128 private constant MAX_AMOUNT = 2 ** 112 - 1;
    uint256 private constant ORDERS = 2048;
    uint256 private constant MARKETS = 1024;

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

    /// @dev Every order takes part, and every market ties, so each needs its rank.
    /// forge-config: default.isolate = true
    function test_AFullRoundResolvesWithinOneTransaction() public {
        config.clientEscrow = uint128(Q / ORDERS);
        _deploy();
        I.Order[] memory sealedOrders = new I.Order[](ORDERS);
        for (uint256 i; i < ORDERS; i += 64) {
            I.Order[] memory batch = this.commitBatch(64);
            for (uint256 j; j < 64; ++j) {
                sealedOrders[i + j] = batch[j];
            }
        }
        for (uint160 i; i < MARKETS; ++i) {
            _commit(_fund(address(2 ** 100 + i)), _market(14, 15));
        }
        _endCommits();
        for (uint256 i; i < ORDERS; ++i) {
            _reveal(ALICE, sealedOrders[i]);
        }
        for (uint160 i; i < MARKETS; ++i) {
            _reveal(address(2 ** 100 + i), _market(14, 15));
        }

        bytes memory book = _packed(0, ORDERS);
        vm.prank(KEEPER);
        dex.resolve(1, 15, 15, book);
        vm.snapshotValue("resolve", vm.lastCallGas().used);
        vm.assertLe(vm.lastCallGas().used, 20_000_000);
    }

    /// @dev External, so that the memory for the proofs is given back.
    function commitBatch(uint256 size) external returns (I.Order[] memory batch) {
        batch = new I.Order[](size);
        I.Commit[] memory commits = new I.Commit[](size);
        for (uint256 i; i < size; ++i) {
            batch[i] = _order(true, 1e6, 15);
            commits[i] = _seal(ALICE, batch[i]);
        }
        dex.commitOrders(1, RELAYER, commits);
    }
}
