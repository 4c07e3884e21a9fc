// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../contracts/solidity/IFairTraDEX.sol";
import {ANY, Model} from "./helpers/Model.sol";
import {SignedFixture} from "./helpers/SignedFixture.sol";
import {vm} from "./helpers/Vm.sol";

/// @notice The gas of whole transactions in rounds of 128 clients and 8 makers, with plain tokens.
/// @dev Each figure is also written to `target/forge/snapshots`.
/// forge-config: default.isolate = true
contract GasTest is SignedFixture {
    uint256 private constant CLIENTS = 128;
    uint256 private constant MAKERS = 8;

    function test_ClientsAndMakersStayWithinTheirBudgets() public {
        config.minNotional = uint128(CLIENTS * ESCROW);
        config.makerEscrow = 2 * config.minNotional;
        _deploy();

        uint256 registering;
        for (uint256 i; i < CLIENTS; ++i) {
            vm.prank(_fund(_account(i)));
            dex.registerAndPrepay{value: 10 * (FEE + FEES)}(i + 1);
            registering += _used();
        }
        for (uint256 i; i < MAKERS; ++i) {
            _fund(_account(CLIENTS + i));
        }
        root = _checkpoint();
        uint256 checkpointing = _record("checkpoint", _used());

        (uint256 client, uint256 maker) = _playRound("first round: ", true, false);
        client += _record("register and prepay", registering / CLIENTS) + checkpointing / CLIENTS;
        vm.assertLe(_record("new client", client), 312_000);
        _record("new maker", maker);

        (client, maker) = _playRound("second round: ", true, true);
        vm.assertLe(_record("returning client", client), 192_000);
        vm.assertLe(_record("returning maker", maker), 288_000);

        (client,) = _playRound("direct reveals: ", false, true);
        vm.assertLe(_record("returning client that reveals by itself", client), 276_000);
    }

    function test_ALoneCommitStaysWithinItsBudget() public {
        vm.deal(RELAYER, 1);
        _commit(ALICE, _order(true, 1, 0));
        _record("lone commit, a relayer's first", _used());
        _forceClose();
        _resolve(0, 0);
        _commit(ALICE, _order(true, 1, 0));
        vm.assertLe(_record("lone commit", _used()), 310_000);

        dex.withdraw(_withdrawal(_note(), ALICE, RELAYER, NEVER), ALICE, RELAYER);
        _record("withdraw", _used());
    }

    function _tokenKind() internal pure override returns (string memory) {
        return "TestToken";
    }

    /// @param signs Whether the clients' reveals are signed and sent in one batch.
    /// @return client The average for a client, with its share of `resolve`.
    /// @return maker The average for a maker.
    function _playRound(string memory name, bool signs, bool renews) private returns (uint256 client, uint256 maker) {
        client = _record(string.concat(name, "commit"), _commitOrders() / CLIENTS);
        client += _record(string.concat(name, "envelope"), _postEnvelopes(RELAYER, CLIENTS) / CLIENTS);
        maker = _record(string.concat(name, "commit market"), _commitMarkets() / MAKERS);
        maker += _record(string.concat(name, "market's envelope"), _postEnvelopes(_account(CLIENTS), 1));
        _endCommits();
        client += _record(string.concat(name, "reveal"), _revealOrders(signs, renews) / CLIENTS);
        maker += _record(string.concat(name, "reveal market"), _revealMarkets() / MAKERS);

        Model.Result memory result = _model();
        _resolve(result.price, result.cutoff);
        client += _record(string.concat(name, "resolve"), _used()) / CLIENTS;
        _settleOrders(CLIENTS);
        client += _record(string.concat(name, "settle"), _used() / CLIENTS);
        _settleMarkets(uint32(MAKERS));
        maker += _record(string.concat(name, "settle market"), _used() / MAKERS);
        _settleAll();
    }

    function _commitOrders() private returns (uint256) {
        I.Commit[] memory commits = new I.Commit[](CLIENTS);
        for (uint256 i; i < CLIENTS; ++i) {
            commits[i] = _seal(_account(i), _orderOf(i));
        }
        dex.commitOrders(_round(), RELAYER, commits);
        return _used();
    }

    function _commitMarkets() private returns (uint256 used) {
        for (uint256 i; i < MAKERS; ++i) {
            _commit(_account(CLIENTS + i), _marketOf(i));
            used += _used();
        }
    }

    function _postEnvelopes(address poster, uint256 count) private returns (uint256) {
        uint64 round = _round();
        vm.prank(poster);
        dex.postEnvelopes(round, _envelopes(count));
        return _used();
    }

    function _revealOrders(bool signs, bool renews) private returns (uint256 used) {
        uint256 leaves = dex.state().leafCount;
        I.SignedOrder[] memory entries = new I.SignedOrder[](CLIENTS);
        for (uint256 i; i < CLIENTS; ++i) {
            (address owner, I.Order memory order) = (_account(i), _orderOf(i));
            uint256 newLeaf = renews ? order.serial : 0;
            if (signs) {
                entries[i] = _signed(owner, order, newLeaf);
                _addToBook(owner, order);
            } else {
                _reveal(owner, order, newLeaf);
                used += _used();
            }
        }
        if (signs) {
            _submit(entries);
            used = _used();
        }
        vm.assertEq(dex.state().leafCount, renews ? leaves + CLIENTS : leaves);
    }

    function _revealMarkets() private returns (uint256 used) {
        for (uint256 i; i < MAKERS; ++i) {
            _reveal(_account(CLIENTS + i), _marketOf(i));
            used += _used();
        }
    }

    function _orderOf(uint256 i) private view returns (I.Order memory) {
        bytes32 salt = keccak256(abi.encode(_round(), i));
        return I.Order(uint256(salt) >> 8, i % 2 == 0, i % 2 == 0 ? 900e6 : 0.5e18, i % 2 == 0 ? 16 : 13, ANY, salt);
    }

    function _marketOf(uint256 i) private view returns (I.Market memory) {
        return I.Market(14, config.minNotional + 1, uint64(15 + i), 100e18, keccak256(abi.encode(_round(), i)));
    }

    function _used() private view returns (uint256) {
        return vm.lastCallGas().used;
    }

    function _record(string memory name, uint256 gas) private returns (uint256) {
        vm.snapshotValue(name, gas);
        return gas;
    }
}
