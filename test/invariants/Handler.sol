// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardToken} from "../../contracts/solidity/tokens/AwkwardToken.sol";
import {ANY, Model} from "../helpers/Model.sol";
import {SignedFixture} from "../helpers/SignedFixture.sol";
import {vm} from "../helpers/Vm.sol";

/// @notice Takes random steps that follow the protocol, and keeps its own account of what the exchange owes.
contract Handler is SignedFixture {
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
    bytes32 private ledgerHash;
    mapping(address owner => uint256) private prepaid;
    mapping(uint64 round => mapping(address poster => uint256)) private envelopesLeft;

    /// @dev For the length of one batch, a token blocks one trader or takes 1% of every transfer.
    struct Trouble {
        AwkwardToken token;
        address blocked;
        bool takesFee;
    }

    /// @notice Does something that the present phase allows. `step` is the fuzzer's only entry.
    function step(uint256 entropy) external {
        uint256 dice = uint256(keccak256(abi.encode(entropy, dex.state())));
        (uint256 action, address trader) = (dice % 20, traders[(dice >> 8) % 4]);
        dice >>= 16;
        I.Phase phase = dex.state().phase;

        if (action == 0) liveSerials.push(_note());
        else if (action == 1) _withdraw(trader);
        else if (action == 2) _claim(trader);
        else if (action == 16 || action == 17) _movePrepaid(trader, dice);
        else if (action == 18) _postEnvelopes(dice % 2 == 0 ? RELAYER : trader, dice >> 1);
        else if (phase <= I.Phase.Commit) _stepInCommits(action, trader, dice);
        else if (phase == I.Phase.Reveal) _stepInReveals(action, trader, dice);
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
            _withdrawPrepaid(traders[i], prepaid[traders[i]]);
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

    function assertHoldsExactlyItsFeesAndPrepaidBalances() external view {
        I.State memory s = dex.state();
        uint256 pool = uint256(RESOLVER_FEE) * (s.orderCommits + s.marketCommits);
        uint256 eighths = (s.lastCallTime != 0 ? 1 : 0);
        if (s.phase == I.Phase.Closed && s.ordersRevealed + s.marketsRevealed < s.orderCommits + s.marketCommits) {
            ++eighths;
        }
        pool -= eighths * (pool / 8);
        if (s.phase == I.Phase.Settling) pool = (s.ordersUnpaid + s.marketsUnpaid) * (RESOLVER_FEE / 2);

        uint256 ofNotes = uint256(s.leafCount) * NOTE_FEE + liveSerials.length * (RELAYER_FEE + RESOLVER_FEE);
        uint256 balances = prepaid[ALICE] + prepaid[BOB] + prepaid[MAKER] + prepaid[RIVAL];
        vm.assertEq(address(dex).balance, ofNotes + pool + balances);
    }

    function assertKeepsItsBalancesAllowancesAndLedgerHash() external view {
        uint64 round = _round();
        for (uint256 i; i < traders.length; ++i) {
            vm.assertEq(dex.prepaidOf(traders[i]), prepaid[traders[i]]);
            vm.assertEq(dex.envelopesLeft(traders[i]), envelopesLeft[round][traders[i]]);
        }
        vm.assertEq(dex.envelopesLeft(RELAYER), envelopesLeft[round][RELAYER]);
        vm.assertEq(dex.ledgerHash(), ledgerHash);
    }

    function _note() internal override returns (uint256 serial) {
        serial = super._note();
        _extendLedger(1, serial ^ 1);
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
            ++envelopesLeft[state.round][RELAYER];
        } else if (action < 14 && !_hasMarket(trader)) {
            I.Market memory market = _market(price, price + uint64((dice >> 8) % 4));
            market.bidSize += uint128((dice >> 16) % MAKER_ESCROW);
            market.offerSize += uint128((dice >> 80) % 10e18);
            sealedMarkets.push(SealedMarket(trader, _commit(trader, market)));
            ++envelopesLeft[state.round][trader];
        } else if (state.phase == I.Phase.Commit) {
            _endCommits();
        }
    }

    function _stepInReveals(uint256 action, address trader, uint256 dice) private {
        if (action == 3) {
            if (dex.state().lastCallTime == 0) _lastCall();
            else _closeWithForfeits();
        } else if (action == 4) {
            _tryToCloseFromAQueue();
        } else if (action >= 9) {
            _submitInTrouble(trader, dice);
        } else if (sealedOrders.length != 0 && (sealedMarkets.length == 0 || dice % 2 == 0)) {
            SealedOrder memory next = sealedOrders[sealedOrders.length - 1];
            sealedOrders.pop();
            if (action < 7) _renew(++renewals);
            _reveal(next.owner, next.order, action < 7 ? renewals : 0);
        } else {
            SealedMarket memory next = sealedMarkets[sealedMarkets.length - 1];
            sealedMarkets.pop();
            _reveal(next.maker, next.market);
        }
    }

    /// @dev For one step the chain is Arbitrum, in a block that the sequencer did not make.
    function _tryToCloseFromAQueue() private {
        (I.State memory state, uint256 time) = (dex.state(), vm.getBlockTimestamp());
        _mineOnArbitrum(RIVAL, time + 1 days);
        vm.mockCall(address(0x64), abi.encodeWithSignature("arbBlockNumber()"), abi.encode(type(uint32).max));
        _expect(I.NotSequencerBlock.selector, abi.encode(state.commitEnd + REVEAL_WINDOW + 3 days));
        if (state.lastCallTime == 0) dex.postLastCall(state.round);
        else dex.close(state.round);
        vm.etch(address(0x64), "");
        vm.warp(time);
    }

    /// @dev Submits every sealed order or every sealed market. About one signature in four is forged.
    function _submitInTrouble(address trader, uint256 dice) private {
        Trouble memory trouble = Trouble(dice % 2 == 0 ? base : quote, trader, (dice >> 1) % 4 == 0);
        trouble.token.setBlocked(trader, true);
        trouble.token.setFeeBps(trouble.takesFee ? 100 : 0);

        uint256 before = KEEPER.balance;
        bool ofOrders = sealedOrders.length != 0 && (sealedMarkets.length == 0 || (dice >> 3) % 2 == 0);
        uint256 fees = ofOrders ? _submitOrders(trouble, dice >> 8) : _submitMarkets(trouble, dice >> 8);
        vm.assertEq(KEEPER.balance, before + fees);
        I.State memory state = dex.state();
        vm.assertEq(abi.encode(state.ordersRevealed, state.marketsRevealed), abi.encode(orders.length, markets.length));

        trouble.token.setBlocked(trader, false);
        trouble.token.setFeeBps(0);
    }

    function _submitOrders(Trouble memory trouble, uint256 dice) private returns (uint256 fees) {
        I.SignedOrder[] memory entries = new I.SignedOrder[](sealedOrders.length);
        for (uint256 i; i < entries.length; ++i) {
            entries[i] =
                _signed(sealedOrders[i].owner, sealedOrders[i].order, (dice >> 4 * i) % 4 == 0 ? 0 : ++renewals);
        }
        delete sealedOrders;

        for (uint256 i; i < entries.length; ++i) {
            I.SignedOrder memory e = entries[i];
            bool isForged = (dice >> 4 * i + 2) % 4 == 0;
            if (isForged) ++e.fee;
            bool pulls = _canPull(trouble, e.order.isBuy ? quote : base, e.owner, e.order.amount);
            if (isForged || !(pulls || e.order.isBuy)) {
                sealedOrders.push(SealedOrder(e.owner, e.order));
                continue;
            }
            _addToBook(e.owner, e.order);
            if (pulls && e.newLeaf != 0 && prepaid[e.owner] >= FEE + FEES) {
                prepaid[e.owner] -= FEES;
                _renew(e.newLeaf);
            }
            fees += _chargeFee(e.owner);
        }
        _submit(entries);
    }

    function _submitMarkets(Trouble memory trouble, uint256 dice) private returns (uint256 fees) {
        I.SignedMarket[] memory entries = new I.SignedMarket[](sealedMarkets.length);
        for (uint256 i; i < entries.length; ++i) {
            entries[i] = _signed(sealedMarkets[i].maker, sealedMarkets[i].market);
        }
        delete sealedMarkets;

        for (uint256 i; i < entries.length; ++i) {
            I.SignedMarket memory e = entries[i];
            bool isForged = (dice >> 2 * i) % 4 == 0;
            if (isForged) ++e.fee;
            if (isForged || !_canPull(trouble, base, e.maker, e.market.offerSize)) {
                sealedMarkets.push(SealedMarket(e.maker, e.market));
                continue;
            }
            _addToBook(e.maker, e.market);
            fees += _chargeFee(e.maker);
        }
        _submit(entries);
    }

    function _canPull(Trouble memory trouble, AwkwardToken token, address owner, uint256 amount)
        private
        pure
        returns (bool)
    {
        if (address(token) != address(trouble.token) || amount == 0) return true;
        return owner != trouble.blocked && !(trouble.takesFee && amount >= 100);
    }

    function _chargeFee(address owner) private returns (uint256 fee) {
        fee = prepaid[owner] < FEE ? prepaid[owner] : FEE;
        prepaid[owner] -= fee;
    }

    /// @dev The trapdoor proves any serial, so a leaf serves as its own.
    function _renew(uint256 leaf) private {
        liveSerials.push(leaf);
        _extendLedger(1, leaf);
    }

    function _extendLedger(uint256 tag, uint256 value) private {
        ledgerHash = keccak256(abi.encode(ledgerHash, tag, value));
    }

    /// @dev The amounts are such that a balance is often short of a renewal, and sometimes of the fee.
    function _movePrepaid(address trader, uint256 dice) private {
        uint256 amount = (dice >> 8) % (dice % 2 == 0 ? FEE : 4 * FEES);
        uint256 action = (dice >> 1) % 4;
        if (action == 0) return _withdrawPrepaid(trader, amount % (prepaid[trader] + 1));

        prepaid[trader] += amount;
        if (action != 1 || root == 0) return _prepay(trader, amount);

        _renew(++renewals);
        vm.prank(trader);
        dex.registerAndPrepay{value: FEES + amount}(renewals);
    }

    function _withdrawPrepaid(address owner, uint256 amount) private {
        prepaid[owner] -= amount;
        vm.prank(owner);
        dex.withdrawPrepaid(owner, amount);
    }

    function _postEnvelopes(address poster, uint256 dice) private {
        I.State memory state = dex.state();
        (uint256 left, uint256 count) = (envelopesLeft[state.round][poster], 1 + dice % 2);
        if (state.phase != I.Phase.Commit && state.phase != I.Phase.Reveal) _expectPhase(state.phase);
        else if (count > left) _expect(I.TooManyEnvelopes.selector, abi.encode(left, count));
        else envelopesLeft[state.round][poster] -= count;

        vm.prank(poster);
        dex.postEnvelopes(state.round, _envelopes(count));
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

    /// @dev The caller must spend it next.
    function _takeSerial() private returns (uint256 serial) {
        if (liveSerials.length == 0) liveSerials.push(_note());
        serial = liveSerials[liveSerials.length - 1];
        liveSerials.pop();
        _extendLedger(2, serial);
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
