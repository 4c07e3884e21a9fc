// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardSigner} from "../../contracts/solidity/tokens/AwkwardSigner.sol";
import {SignedFixture} from "../helpers/SignedFixture.sol";
import {vm} from "../helpers/Vm.sol";

contract RevealMarketsTest is SignedFixture {
    uint128 private constant HUGE = type(uint128).max;

    function test_PullsTheOfferChargesTheFeeAndRefundsTheEscrow() public {
        I.SignedMarket memory entry = _ready(FEE + 5);
        vm.recordLogs();
        vm.expectEmit(address(dex));
        emit I.MarketRevealed(1, 0, MAKER, 14, 6000e6, 15, 4e18, entry.market.salt);
        vm.expectEmit(address(dex));
        emit I.PrepaidCharged(MAKER, FEE);
        vm.prank(KEEPER);
        dex.revealMarkets(1, _batch(entry));

        _assertEvents(
            abi.encode(TRANSFER, I.MarketRevealed.selector, I.PrepaidCharged.selector, TRANSFER, I.RoundClosed.selector)
        );
        _assertHolds(MAKER, FUNDS - 6000e6, FUNDS - 4e18);
        vm.assertEq(abi.encode(dex.prepaidOf(MAKER), KEEPER.balance), abi.encode(5, FEE));
    }

    function test_TakesTheWholeOfAShortBalance() public {
        _assertTaken(_ready(FEE - 1));
        vm.assertEq(abi.encode(dex.prepaidOf(MAKER), KEEPER.balance), abi.encode(0, FEE - 1));
    }

    function test_ClipsBothSidesButTheMakerSignsThemAsSealed() public {
        I.SignedMarket memory entry = _committed(MAKER, I.Market(15, HUGE, 15, HUGE, 0));
        _endCommits();
        _assertTaken(entry);
        _assertHolds(address(dex), MAKER_ESCROW, 6.666666666666666667e18);
    }

    function test_CreditsTheRefundOfABlockedMaker() public {
        I.SignedMarket memory entry = _ready(0);
        quote.setBlocked(MAKER, true);
        vm.recordLogs();
        _submit(_batch(entry));

        _assertEvents(abi.encode(TRANSFER, I.MarketRevealed.selector, I.Credited.selector, I.RoundClosed.selector));
        vm.assertEq(dex.creditOf(MAKER, address(quote)), MAKER_ESCROW - 6000e6);
    }

    function test_SkipsAnOfferUntilItCanBePulledInWhole() public {
        I.SignedMarket memory entry = _ready(FEE);
        base.setBlocked(MAKER, true);
        _assertSkipped(entry, I.RevealSkipReason.Unfunded);
        base.setBlocked(MAKER, false);
        base.setFeeBps(1);
        _assertSkipped(entry, I.RevealSkipReason.Unfunded);
        base.setFeeBps(0);
        _assertTaken(entry);
    }

    function test_SkipsWhatMatchesNoUnrevealedCommit() public {
        _commit(RIVAL, _market(13, 15));
        I.SignedMarket memory entry = _ready(9 * FEE);
        _assertSkipped(_signed(RIVAL, entry.market), I.RevealSkipReason.NoSuchCommit);
        _assertSkipped(_signed(MAKER, _market(13, 15)), I.RevealSkipReason.NoSuchCommit);
        _assertTaken(entry);
        _assertSkipped(entry, I.RevealSkipReason.NoSuchCommit);
    }

    function test_SkipsEachMarketThatADirectRevealWouldRefuse() public {
        I.Market[7] memory refused = [
            _market(0, 15),
            _market(15, 0),
            _market(MAX_PRICE + 1, MAX_PRICE + 2),
            _market(MAX_PRICE, MAX_PRICE + 1),
            _market(16, 15),
            I.Market(1, Q - 1, 20, HUGE, 0),
            I.Market(1, HUGE, 20, 2e18 - 1, 0)
        ];
        for (uint256 i; i < refused.length; ++i) {
            _commit(_fund(_account(i)), refused[i]);
        }
        _endCommits();
        for (uint256 i; i < refused.length; ++i) {
            _assertSkipped(_signed(_account(i), refused[i]), I.RevealSkipReason.OutOfBounds);
        }
    }

    function test_NamesTheFirstReasonThatApplies() public {
        I.SignedMarket memory entry = _committed(MAKER, _market(16, 15));
        _endCommits();
        base.setPaused(true);

        _assertSkipped(entry, I.RevealSkipReason.OutOfBounds);
        entry.signature = "";
        _assertSkipped(entry, I.RevealSkipReason.BadSignature);
        entry.market.salt = 0;
        _assertSkipped(entry, I.RevealSkipReason.NoSuchCommit);
    }

    function test_SkipsAForgedSignatureOrARaisedFee() public {
        I.SignedMarket memory entry = _ready(2 * FEE);
        ++entry.fee;
        _assertSkipped(entry, I.RevealSkipReason.BadSignature);
        entry.signature = _sign(RIVAL, _digest(entry, 1));
        _assertSkipped(entry, I.RevealSkipReason.BadSignature);
    }

    function test_SkipsTheSignatureOfAnEarlierRoundForTheSameMarket() public {
        I.SignedMarket memory earlier = _ready(2 * FEE);
        _forceClose();
        _resolve(0, 0);
        _commit(RIVAL, earlier.market);
        I.SignedMarket memory present = _ready(0);

        _assertSkipped(earlier, I.RevealSkipReason.BadSignature);
        _assertTaken(present);
    }

    function test_SkipsAMarketThatWasForfeitedInAnEarlierRound() public {
        I.SignedMarket memory earlier = _ready(FEE);
        _forceClose();
        _resolve(0, 0);
        _commit(RIVAL, earlier.market);
        _endCommits();

        _assertSkipped(earlier, I.RevealSkipReason.NoSuchCommit);
        _assertSkipped(_signed(MAKER, earlier.market), I.RevealSkipReason.NoSuchCommit);
    }

    function test_TakesGoodEntriesAmongBadOnesAndTheRoundPaysOut() public {
        address account = _contractAccount(AwkwardSigner.Mode.Accept);
        I.SignedMarket[] memory entries = new I.SignedMarket[](5);
        entries[0] = _committed(_contractAccount(AwkwardSigner.Mode.BurnGas), _market(15, 15));
        entries[1] = _committed(account, _market(24, 24));
        entries[2] = entries[1];
        entries[4] = _ready(FEE);
        _prepay(account, 2 * FEE);
        _submit(entries);
        vm.assertEq(abi.encode(dex.state().marketsRevealed, KEEPER.balance), abi.encode(2, 2 * FEE));

        _forceClose();
        _resolve(15, 0);
        _settleAll();
        _assertHolds(MAKER, FUNDS + 6000e6, FUNDS - 4e18);
        _assertHolds(account, FUNDS - 6000e6, FUNDS + 4e18);
    }

    function test_NeedsTheRevealsOfItsOwnRound() public {
        I.SignedMarket[] memory entries = _batch(_committed(MAKER, _market(14, 15)));
        _expect(I.WrongRound.selector, abi.encode(1, 2));
        dex.revealMarkets(2, entries);
        _expectPhase(I.Phase.Commit);
        dex.revealMarkets(1, entries);
        _forceClose();
        _expectPhase(I.Phase.Closed);
        dex.revealMarkets(1, entries);
    }

    /// @dev Commits the usual market, prepays `balance` for its maker, and ends the commits.
    function _ready(uint256 balance) private returns (I.SignedMarket memory entry) {
        entry = _committed(MAKER, _market(14, 15));
        _prepay(MAKER, balance);
        _endCommits();
    }
}
