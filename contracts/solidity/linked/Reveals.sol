// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {FixedPointMathLib as Math} from "solady/utils/FixedPointMathLib.sol";

import {IFairTraDEX as I} from "../IFairTraDEX.sol";
import {Config, MAX_AMOUNT} from "../Instance.sol";
import {Store} from "../Store.sol";
import {Book, BookMarket, BookOrder} from "../libraries/Book.sol";
import {MAX_PRICE} from "../libraries/Clearing.sol";
import {GasCap} from "../libraries/GasCap.sol";
import {Hashes} from "../libraries/Hashes.sol";
import {NoteTree} from "../libraries/NoteTree.sol";
import {Notes} from "../libraries/Notes.sol";
import {NATIVE, Payments} from "../libraries/Payments.sol";
import {Rounds} from "../libraries/Rounds.sol";
import {Signatures} from "../libraries/Signatures.sol";
import {Deposits} from "./Deposits.sol";

/// @title Opens and funds sealed orders and markets, for their owners or for anyone who has their signatures.
/// @dev Each external function is the body of the exchange's function of the same name. A signed reveal pulls
/// before it writes, because what it writes depends on the pull. The exchange's lock makes that safe.
library Reveals {
    using NoteTree for NoteTree.Tree;
    using Notes for Notes.Ledger;
    using Payments for Payments.Credits;
    using Rounds for Rounds.Round;

    /// @dev The first bound that a market breaks.
    enum MarketFault {
        None,
        Bid,
        Offer,
        Crossed,
        Size
    }

    /* ORDERS */

    function revealOrder(Store storage s, Config calldata c, I.Order calldata order, uint256 newLeaf) external {
        s.round.requirePhase(I.Phase.Reveal);
        Payments.requireValue(newLeaf == 0 ? 0 : c.leafFees);
        require(newLeaf == 0 || Notes.isValidLeaf(newLeaf), I.InvalidLeaf(newLeaf));
        require(_isSealedOrder(s, s.round.number, msg.sender, order), I.CommitmentMismatch());
        require(order.limit <= MAX_PRICE, I.InvalidPrice(order.limit));

        BookOrder memory o = _clipOrder(c, msg.sender, order);
        _enterOrder(s, o, order.serial);
        bool renews = newLeaf != 0 && !s.ledger.tree.isFull();
        if (renews) s.ledger.addLeaf(c.poseidon, newLeaf);
        s.round.closeIfAllRevealed();

        if (renews) {
            Payments.pull(o.isBuy ? c.quote : c.base, msg.sender, o.amount);
        } else {
            if (!o.isBuy) Payments.pull(c.base, msg.sender, o.amount);
            Payments.push(c.quote, msg.sender, _escrowRefund(c, o));
            s.credits.pay(NATIVE, msg.sender, msg.value);
        }
    }

    function revealOrders(Store storage s, Config calldata c, uint64 round, I.SignedOrder[] calldata entries) external {
        s.round.requireNumber(round);
        s.round.requirePhase(I.Phase.Reveal);

        bytes32 domain = Signatures.domainSeparator();
        uint256 earned = 0;
        for (uint256 i; i < entries.length; ++i) {
            earned += _revealOrSkipOrder(s, c, round, domain, entries[i]);
        }
        s.round.closeIfAllRevealed();

        s.credits.pay(NATIVE, msg.sender, earned);
    }

    /// @return earned The submitter's fee.
    function _revealOrSkipOrder(
        Store storage s,
        Config calldata c,
        uint64 round,
        bytes32 domain,
        I.SignedOrder calldata entry
    ) private returns (uint256 earned) {
        I.RevealSkipReason reason;
        if (!_isSealedOrder(s, round, entry.owner, entry.order)) {
            reason = I.RevealSkipReason.NoSuchCommit;
        } else if (!Signatures.isSignedByOwner(entry, domain)) {
            reason = I.RevealSkipReason.BadSignature;
        } else if (entry.order.limit > MAX_PRICE) {
            reason = I.RevealSkipReason.OutOfBounds;
        } else {
            BookOrder memory o = _clipOrder(c, entry.owner, entry.order);
            if (o.isBuy || _tryPull(c.base, o.owner, o.amount)) return _takeSignedOrder(s, c, entry, o);
            reason = I.RevealSkipReason.Unfunded;
        }
        emit I.OrderRevealSkipped(round, entry.order.serial, reason);
    }

    /// @dev A sell has been pulled in already. A buy is pulled in only to renew, and otherwise paid from its escrow.
    function _takeSignedOrder(Store storage s, Config calldata c, I.SignedOrder calldata entry, BookOrder memory o)
        private
        returns (uint256 earned)
    {
        bool renews =
            Notes.isValidLeaf(entry.newLeaf) && !s.ledger.tree.isFull() && s.prepaid[o.owner] >= entry.fee + c.leafFees;
        if (renews && o.isBuy) renews = _tryPull(c.quote, o.owner, o.amount);

        _enterOrder(s, o, entry.order.serial);
        if (renews) s.ledger.addLeaf(c.poseidon, entry.newLeaf);
        earned = _charge(s, o.owner, entry.fee, renews ? c.leafFees : 0);

        if (!renews) s.credits.pay(c.quote, o.owner, _escrowRefund(c, o));
    }

    function _isSealedOrder(Store storage s, uint64 round, address owner, I.Order calldata order)
        private
        view
        returns (bool)
    {
        return s.ledger.serials[order.serial] == Hashes.commitment(round, Hashes.orderHash(order, round, owner));
    }

    /// @dev The limit must be at most `MAX_PRICE`.
    function _clipOrder(Config calldata c, address owner, I.Order calldata order)
        private
        pure
        returns (BookOrder memory o)
    {
        (o.owner, o.isBuy, o.limit, o.maxWidth) = (owner, order.isBuy, uint48(order.limit), order.maxWidth);
        o.amount = uint112(Math.min(order.amount, o.isBuy ? c.clientEscrow : c.maxSell));
    }

    function _enterOrder(Store storage s, BookOrder memory o, uint256 serial) private {
        s.ledger.serials[serial] = Notes.USED;
        uint16 index = s.round.ordersRevealed++;
        s.bookHash = Book.extend(index == 0 ? bytes32(0) : s.bookHash, o);

        emit I.OrderRevealed(s.round.number, index, o.owner, serial, o.isBuy, o.amount, o.limit, o.maxWidth);
    }

    /// @dev What goes back to an owner whose note is not renewed.
    function _escrowRefund(Config calldata c, BookOrder memory o) private pure returns (uint256) {
        return o.isBuy ? c.clientEscrow - o.amount : c.clientEscrow;
    }

    /* MARKETS */

    function revealMarket(Store storage s, Config calldata c, I.Market calldata market) external {
        s.round.requirePhase(I.Phase.Reveal);
        require(_isSealedMarket(s, s.round.number, msg.sender, market), I.CommitmentMismatch());
        (BookMarket memory m, MarketFault fault) = _clipMarket(c, msg.sender, market);
        if (fault == MarketFault.Bid) revert I.InvalidPrice(market.bid);
        if (fault == MarketFault.Offer) revert I.InvalidPrice(market.offer);
        if (fault == MarketFault.Crossed) revert I.CrossedMarket(market.bid, market.offer);
        if (fault == MarketFault.Size) revert I.InvalidMarketSize(market.bidSize, market.offerSize);

        _enterMarket(s, m, market.salt);
        s.round.closeIfAllRevealed();

        Payments.pull(c.base, msg.sender, m.offerSize);
        Payments.push(c.quote, msg.sender, c.makerEscrow - m.bidSize);
    }

    function revealMarkets(Store storage s, Config calldata c, uint64 round, I.SignedMarket[] calldata entries)
        external
    {
        s.round.requireNumber(round);
        s.round.requirePhase(I.Phase.Reveal);

        bytes32 domain = Signatures.domainSeparator();
        uint256 earned = 0;
        for (uint256 i; i < entries.length; ++i) {
            earned += _revealOrSkipMarket(s, c, round, domain, entries[i]);
        }
        s.round.closeIfAllRevealed();

        s.credits.pay(NATIVE, msg.sender, earned);
    }

    /// @return earned The submitter's fee.
    function _revealOrSkipMarket(
        Store storage s,
        Config calldata c,
        uint64 round,
        bytes32 domain,
        I.SignedMarket calldata entry
    ) private returns (uint256 earned) {
        (BookMarket memory m, MarketFault fault) = _clipMarket(c, entry.maker, entry.market);
        I.RevealSkipReason reason;
        if (!_isSealedMarket(s, round, entry.maker, entry.market)) {
            reason = I.RevealSkipReason.NoSuchCommit;
        } else if (!Signatures.isSignedByMaker(entry, domain, round)) {
            reason = I.RevealSkipReason.BadSignature;
        } else if (fault != MarketFault.None) {
            reason = I.RevealSkipReason.OutOfBounds;
        } else if (!_tryPull(c.base, m.maker, m.offerSize)) {
            reason = I.RevealSkipReason.Unfunded;
        } else {
            return _takeSignedMarket(s, c, entry, m);
        }
        emit I.MarketRevealSkipped(round, entry.maker, reason);
    }

    /// @dev The offer has been pulled in already.
    function _takeSignedMarket(Store storage s, Config calldata c, I.SignedMarket calldata entry, BookMarket memory m)
        private
        returns (uint256 earned)
    {
        _enterMarket(s, m, entry.market.salt);
        earned = _charge(s, m.maker, entry.fee, 0);

        s.credits.pay(c.quote, m.maker, c.makerEscrow - m.bidSize);
    }

    function _isSealedMarket(Store storage s, uint64 round, address maker, I.Market calldata market)
        private
        view
        returns (bool)
    {
        bytes32 commitment = Hashes.commitment(round, Hashes.marketHash(market, round, maker));
        return s.sealedMarkets[maker].commitment == bytes26(commitment);
    }

    /// @return m The market as it joins the book. It is empty if there is a fault.
    function _clipMarket(Config calldata c, address maker, I.Market calldata market)
        private
        pure
        returns (BookMarket memory m, MarketFault fault)
    {
        if (market.bid == 0 || market.bid > MAX_PRICE) return (m, MarketFault.Bid);
        if (market.offer == 0 || market.offer > MAX_PRICE) return (m, MarketFault.Offer);
        if (market.bid > market.offer) return (m, MarketFault.Crossed);

        uint256 atomValue = market.offer * c.tickNumerator;
        uint256 bidSize = Math.min(market.bidSize, c.makerEscrow);
        uint256 offerSize = Math.min(market.offerSize, Math.divUp(c.makerEscrow * c.tickDenominator, atomValue));
        if (bidSize < c.minNotional || offerSize > MAX_AMOUNT) return (m, MarketFault.Size);
        if (offerSize * atomValue < c.minNotional * c.tickDenominator) return (m, MarketFault.Size);

        (m.maker, m.bid, m.offer) = (maker, uint48(market.bid), uint48(market.offer));
        (m.bidSize, m.offerSize) = (uint112(bidSize), uint112(offerSize));
    }

    function _enterMarket(Store storage s, BookMarket memory m, bytes32 salt) private {
        delete s.sealedMarkets[m.maker].commitment;
        uint16 index = s.round.marketsRevealed++;
        s.markets[index] = m;
        s.seed = (index == 0 ? bytes32(0) : s.seed) ^ keccak256(abi.encode(m.maker, salt));

        emit I.MarketRevealed(s.round.number, index, m.maker, m.bid, m.bidSize, m.offer, m.offerSize, salt);
    }

    /* FUNDING A SIGNED REVEAL */

    /// @dev Takes all of `amount` from `owner`, or else changes nothing.
    function _tryPull(address token, address owner, uint256 amount) private returns (bool pulled) {
        if (amount == 0) return true;

        bytes memory data = abi.encodeWithSelector(Deposits.pull.selector, token, owner, amount);
        (address deposits, uint256 cap, uint256 gasBefore) = (address(Deposits), GasCap.PULL, gasleft());
        assembly ("memory-safe") {
            pulled := delegatecall(cap, deposits, add(data, 32), mload(data), 0, 32)
            pulled := and(pulled, and(eq(returndatasize(), 32), eq(mload(0), 1)))
        }
        if (!pulled) GasCap.requireNotStarved(gasBefore, cap);
    }

    /// @dev `renewalFees` must be zero unless the owner's balance covers them and `fee` too.
    /// @return earned As much of `fee` as the balance covered.
    function _charge(Store storage s, address owner, uint256 fee, uint256 renewalFees)
        private
        returns (uint256 earned)
    {
        uint256 balance = s.prepaid[owner];
        earned = Math.min(fee, balance);
        uint256 charge = earned + renewalFees;
        if (charge == 0) return 0;

        s.prepaid[owner] = balance - charge;
        emit I.PrepaidCharged(owner, charge);
    }
}
