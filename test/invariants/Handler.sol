// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardToken} from "../../contracts/solidity/tokens/AwkwardToken.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {ANY, Model} from "../helpers/Model.sol";
import {vm} from "../helpers/Vm.sol";

/// @notice Takes random steps that follow the protocol, and keeps its own account of what the exchange owes.
contract Handler is Fixture {
    struct SealedOrder {
        address owner;
        I.Order order;
    }

    struct SealedMarket {
        address maker;
        I.Market market;
    }

    address[4] private traders = [ALICE, BOB, MAKER, RIVAL];
    uint256[] private liveSerials;
    SealedOrder[] private sealedOrders;
    SealedMarket[] private sealedMarkets;
    uint256 private forfeited;
    /// @dev How many sides have been paid out. Each can leave an atom or so of dust in each token.
    uint256 private sidesResolved;
    uint256 private renewals;

    /// @notice Does something that the present phase allows. `step` is the fuzzer's only entry.
    function step(uint256 entropy) external {
        uint256 dice = uint256(keccak256(abi.encode(entropy, dex.state())));
        (uint256 action, address trader) = (dice % 16, traders[(dice >> 8) % 4]);
        dice >>= 16;
        I.Phase phase = dex.state().phase;

        if (action == 0) liveSerials.push(_note());
        else if (action == 1) _withdraw(trader);
        else if (action == 2) _claim(trader);
        else if (phase <= I.Phase.Commit) _stepInCommits(action, trader, dice);
        else if (phase == I.Phase.Reveal) _stepInReveals(action, dice);
        else if (phase == I.Phase.Closed) _resolveByModel();
        else _stepInPayouts(trader, dice);
    }

    /// @notice Brings the exchange to its next round as anyone could, then takes everyone's money out.
    function exit() external {
        if (dex.state().phase == I.Phase.Commit) _endCommits();
        if (dex.state().phase == I.Phase.Reveal) _closeWithForfeits();
        if (dex.state().phase == I.Phase.Closed) _resolveByModel();
        _settleAll();
        _assertPhase(I.Phase.Idle);

        while (liveSerials.length != 0) _withdraw(ALICE);
        for (uint256 i; i < traders.length; ++i) {
            _claim(traders[i]);
        }
        (uint256 quoteOwed, uint256 baseOwed) = _owed();
        vm.assertEq(quoteOwed + baseOwed, 0);
        vm.assertEq(address(dex).balance, uint256(dex.state().leafCount) * NOTE_FEE);
    }

    function assertHoldsItsTokenDebtsPlusForfeitsAndDust() external view {
        (uint256 quoteOwed, uint256 baseOwed) = _owed();
        uint256[2] memory held = [quote.balanceOf(address(dex)), base.balanceOf(address(dex))];
        uint256[2] memory due = [quoteOwed + forfeited, baseOwed];
        for (uint256 i; i < 2; ++i) {
            vm.assertGe(held[i], due[i]);
            vm.assertLe(held[i], due[i] + sidesResolved);
        }
    }

    function assertHoldsExactlyItsFees() external view {
        I.State memory s = dex.state();
        uint256 pool = uint256(RESOLVER_FEE) * (s.orderCommits + s.marketCommits);
        uint256 eighths = (s.lastCallTime != 0 ? 1 : 0);
        if (s.phase == I.Phase.Closed && s.ordersRevealed + s.marketsRevealed < s.orderCommits + s.marketCommits) {
            ++eighths;
        }
        pool -= eighths * (pool / 8);
        if (s.phase == I.Phase.Settling) pool = (s.ordersUnpaid + s.marketsUnpaid) * (RESOLVER_FEE / 2);

        uint256 ofNotes = uint256(s.leafCount) * NOTE_FEE + liveSerials.length * (RELAYER_FEE + RESOLVER_FEE);
        vm.assertEq(address(dex).balance, ofNotes + pool);
    }

    function _stepInCommits(uint256 action, address trader, uint256 dice) private {
        I.State memory state = dex.state();
        uint64 price = uint64(10 + dice % 10);
        if (action < 10 && state.orderCommits < Q / ESCROW) {
            bool isBuy = (dice >> 8) % 2 == 0;
            uint128 amount = uint128((dice >> 16) % (isBuy ? 2 * ESCROW : 2 * MAX_SELL));
            uint32 width = (dice >> 10) % 4 == 0 ? 100_000 : ANY;
            I.Order memory order = I.Order(_takeSerial(), isBuy, amount, action < 6 ? 0 : price, width, bytes32(dice));
            sealedOrders.push(SealedOrder(trader, _commit(trader, order)));
        } else if (action < 14 && !_hasMarket(trader)) {
            I.Market memory market = _market(price, price + uint64((dice >> 8) % 4));
            market.bidSize += uint128((dice >> 16) % MAKER_ESCROW);
            market.offerSize += uint128((dice >> 80) % 10e18);
            sealedMarkets.push(SealedMarket(trader, _commit(trader, market)));
        } else if (state.phase == I.Phase.Commit) {
            _endCommits();
        }
    }

    function _stepInReveals(uint256 action, uint256 dice) private {
        if (action == 3) {
            if (dex.state().lastCallTime == 0) _lastCall();
            else _closeWithForfeits();
        } else if (sealedOrders.length != 0 && (sealedMarkets.length == 0 || dice % 2 == 0)) {
            SealedOrder memory next = sealedOrders[sealedOrders.length - 1];
            sealedOrders.pop();
            if (action < 9) liveSerials.push(++renewals);
            _reveal(next.owner, next.order, action < 9 ? renewals : 0);
        } else {
            SealedMarket memory next = sealedMarkets[sealedMarkets.length - 1];
            sealedMarkets.pop();
            _reveal(next.maker, next.market);
        }
    }

    /// @dev One token blocks `trader` for the length of the step.
    function _stepInPayouts(address trader, uint256 dice) private {
        I.State memory state = dex.state();
        AwkwardToken token = dice % 2 == 0 ? base : quote;
        token.setBlocked(trader, true);
        if (state.ordersUnpaid != 0 && (state.marketsUnpaid == 0 || (dice >> 1) % 2 == 0)) {
            _settleOrders(1 + (dice >> 8) % state.ordersUnpaid);
        } else {
            _settleMarkets(uint32(1 + (dice >> 8) % 3));
        }
        token.setBlocked(trader, false);
        if (dex.state().phase == I.Phase.Idle) _settleAll();
    }

    function _closeWithForfeits() private {
        _forceClose();
        forfeited += _sealedEscrows();
        delete sealedOrders;
        delete sealedMarkets;
    }

    function _resolveByModel() private {
        Model.Result memory result = _model();
        _resolve(result.price, result.cutoff);
        sidesResolved += result.entries.length;
    }

    function _withdraw(address recipient) private {
        dex.withdraw(_withdrawal(_takeSerial(), recipient, RELAYER, NEVER), recipient, RELAYER);
    }

    function _claim(address owner) private {
        address[2] memory tokens = [address(base), address(quote)];
        for (uint256 i; i < 2; ++i) {
            if (dex.creditOf(owner, tokens[i]) == 0) continue;
            vm.prank(owner);
            dex.claim(tokens[i], owner);
        }
    }

    function _takeSerial() private returns (uint256 serial) {
        if (liveSerials.length == 0) return _note();
        serial = liveSerials[liveSerials.length - 1];
        liveSerials.pop();
    }

    function _hasMarket(address maker) private view returns (bool found) {
        for (uint256 i; i < sealedMarkets.length; ++i) {
            found = found || sealedMarkets[i].maker == maker;
        }
    }

    function _sealedEscrows() private view returns (uint256) {
        return sealedOrders.length * ESCROW + sealedMarkets.length * MAKER_ESCROW;
    }

    /// @dev Escrows, credits, and the revealed amounts: as they were funded or, once resolved, as the model fills them.
    function _owed() private view returns (uint256 quoteOwed, uint256 baseOwed) {
        quoteOwed = liveSerials.length * ESCROW + _sealedEscrows();
        for (uint256 i; i < traders.length; ++i) {
            quoteOwed += dex.creditOf(traders[i], address(quote));
            baseOwed += dex.creditOf(traders[i], address(base));
        }

        I.State memory state = dex.state();
        Model.Entry[] memory entries = _model().entries;
        for (uint256 i; i < entries.length; ++i) {
            (uint256 refund, uint256 proceeds) = (entries[i].amount, 0);
            if (state.phase == I.Phase.Settling) {
                bool isUnpaid =
                    i < orders.length ? i < state.ordersUnpaid : (i - orders.length) / 2 < state.marketsUnpaid;
                (refund, proceeds) = isUnpaid ? (refund - entries[i].spent, entries[i].received) : (0, 0);
            }
            quoteOwed += entries[i].isBuy ? refund : proceeds;
            baseOwed += entries[i].isBuy ? proceeds : refund;
        }
    }
}
