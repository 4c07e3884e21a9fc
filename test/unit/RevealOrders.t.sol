// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {AwkwardRecipient} from "../../contracts/solidity/tokens/AwkwardRecipient.sol";
import {AwkwardToken} from "../../contracts/solidity/tokens/AwkwardToken.sol";
import {ANY} from "../helpers/Model.sol";
import {SignedFixture} from "../helpers/SignedFixture.sol";
import {FIELD} from "../helpers/Trapdoor.sol";
import {vm} from "../helpers/Vm.sol";

contract RevealOrdersTest is SignedFixture {
    uint128 private constant BUY = 300e6;
    uint128 private constant SELL = 0.2e18;
    uint256 private constant LEAF = 77;

    function test_RenewsABuyFromThePrepaidBalanceAndPaysTheSubmitter() public {
        I.SignedOrder memory entry = _ready(true, BUY, LEAF, FEE + FEES + 5);
        vm.recordLogs();
        vm.expectEmit(address(dex));
        emit I.OrderRevealed(1, 0, ALICE, entry.order.serial, true, BUY, 0, ANY);
        vm.expectEmit(address(dex));
        emit I.NoteAdded(1, LEAF);
        vm.expectEmit(address(dex));
        emit I.PrepaidCharged(ALICE, FEE + FEES);
        vm.prank(KEEPER);
        dex.revealOrders(1, _batch(entry));

        bytes memory ofEntry = abi.encode(TRANSFER, I.OrderRevealed.selector, I.NoteAdded.selector);
        _assertEvents(bytes.concat(ofEntry, I.PrepaidCharged.selector, I.RoundClosed.selector));
        _assertHolds(ALICE, FUNDS - BUY, FUNDS);
        _assertFees(5, FEE);
    }

    function test_RenewsASellByPullingOnlyBase() public {
        I.SignedOrder memory entry = _ready(false, type(uint128).max, LEAF, FEE + FEES);
        quote.setPaused(true);
        _assertTaken(entry);

        _assertHolds(address(dex), ESCROW, MAX_SELL);
        vm.assertEq(dex.state().leafCount, 2);
        _assertFees(0, FEE);
    }

    function test_PullsASellThenChargesThenRefundsItsEscrow() public {
        I.SignedOrder memory entry = _ready(false, SELL, 0, FEE + FEES);
        vm.recordLogs();
        _submit(_batch(entry));

        _assertEvents(
            abi.encode(TRANSFER, I.OrderRevealed.selector, I.PrepaidCharged.selector, TRANSFER, I.RoundClosed.selector)
        );
        _assertHolds(ALICE, FUNDS + ESCROW, FUNDS - SELL);
        _assertFees(FEES, FEE);
    }

    function test_ClipsABuyToTheEscrowAndMovesNothing() public {
        I.SignedOrder memory entry = _ready(true, ESCROW + 1, 0, 0);
        vm.recordLogs();
        _submit(_batch(entry));

        _assertEvents(abi.encode(I.OrderRevealed.selector, I.RoundClosed.selector));
        _assertHolds(address(dex), ESCROW, 0);
    }

    function test_RenewsAnAmountOfZeroWithoutAPull() public {
        I.SignedOrder memory entry = _ready(true, 0, LEAF, FEE + FEES);
        quote.setPaused(true);
        _assertTaken(entry);
        vm.assertEq(dex.state().leafCount, 2);
    }

    function test_AShortBalanceCostsTheRenewalThenTheFeeAndNeverTheReveal() public {
        uint128[6] memory balances = [FEE + FEES - 1, FEES, FEE, FEE - 1, 1, 0];
        uint256 start = vm.snapshotState();
        for (uint256 i; i < balances.length; ++i) {
            vm.revertToState(start);
            _submit(_batch(_ready(true, BUY, LEAF, balances[i])));
            _assertPaidFromEscrow(1);
            uint256 fee = balances[i] < FEE ? balances[i] : FEE;
            _assertFees(balances[i] - fee, fee);
        }
    }

    function test_TakesNoMoreThanTheBalanceForTheLargestFee() public {
        I.SignedOrder memory entry = _ready(true, BUY, LEAF, FEES);
        entry.fee = type(uint128).max;
        entry.signature = _sign(ALICE, _digest(entry));
        _submit(_batch(entry));
        _assertPaidFromEscrow(1);
        _assertFees(0, FEES);
    }

    function test_RevealsWithoutRenewalIfTheLeafIsOutsideTheField() public {
        _submit(_batch(_ready(true, BUY, FIELD, FEE + FEES)));
        _assertPaidFromEscrow(1);
        _assertFees(FEES, FEE);
    }

    function test_GivesTheLastLeafToTheFirstEntry() public {
        I.SignedOrder[] memory entries = new I.SignedOrder[](2);
        entries[0] = _committed(BOB, true, BUY, LEAF + 1);
        entries[1] = _ready(true, BUY, LEAF, FEE + FEES);
        _prepay(BOB, FEE + FEES);
        _fillTreeTo(2 ** 26 - 1);
        _submit(entries);

        _assertHolds(BOB, FUNDS - BUY, FUNDS);
        _assertPaidFromEscrow(2 ** 26);
        _assertFees(FEES, 2 * FEE);
    }

    function test_PaysABuyFromItsEscrowIfItIsNotApproved() public {
        I.SignedOrder memory entry = _ready(true, BUY, LEAF, FEE + FEES);
        vm.prank(ALICE);
        quote.approve(address(dex), BUY - 1);
        _submit(_batch(entry));
        _assertPaidFromEscrow(1);
        _assertFees(FEES, FEE);
    }

    function test_UndoesABuyThatArrivesShortAndPaysItFromTheEscrow() public {
        I.SignedOrder memory entry = _ready(true, BUY, LEAF, FEE + FEES);
        quote.setFeeBps(100);
        _assertTaken(entry);

        // The token takes its fee from the refund of 700 USDC only.
        _assertHolds(ALICE, FUNDS + 693e6, FUNDS);
        _assertHolds(address(dex), BUY, 0);
        _assertFees(FEES, FEE);
    }

    function test_CreditsTheRefundOfABlockedBuyer() public {
        I.SignedOrder memory entry = _ready(true, BUY, LEAF, FEE + FEES);
        quote.setBlocked(ALICE, true);
        vm.recordLogs();
        _submit(_batch(entry));

        _assertEvents(
            abi.encode(I.OrderRevealed.selector, I.PrepaidCharged.selector, I.Credited.selector, I.RoundClosed.selector)
        );
        vm.assertEq(dex.creditOf(ALICE, address(quote)), ESCROW - BUY);
        _assertFees(FEES, FEE);
    }

    function test_SkipsASellUntilItCanBePulledInWhole() public {
        I.SignedOrder memory entry = _ready(false, SELL, LEAF, FEE + FEES);
        base.setBlocked(ALICE, true);
        _assertSkipped(entry, I.RevealSkipReason.Unfunded);
        base.setBlocked(ALICE, false);

        base.setFeeBps(1);
        _assertSkipped(entry, I.RevealSkipReason.Unfunded);
        base.setFeeBps(0);

        AwkwardToken.Mode[3] memory modes =
            [AwkwardToken.Mode.ReturnFalse, AwkwardToken.Mode.BurnGas, AwkwardToken.Mode.HugeRevert];
        for (uint256 i; i < modes.length; ++i) {
            base.setMode(modes[i]);
            _assertSkipped(entry, I.RevealSkipReason.Unfunded);
        }

        base.setMode(AwkwardToken.Mode.NoReturn);
        _assertTaken(entry);
        _assertHolds(address(dex), ESCROW, SELL);
    }

    function test_SkipsWhatMatchesNoUnrevealedCommit() public {
        _commit(BOB, _order(true, 1, 0));
        I.SignedOrder memory entry = _ready(true, BUY, 0, 9 * FEE);
        I.Order memory o = entry.order;
        I.RevealSkipReason reason = I.RevealSkipReason.NoSuchCommit;
        _assertSkipped(_signed(BOB, o, 0), reason);
        _assertSkipped(_signed(ALICE, I.Order(o.serial, true, BUY, 0, ANY, 0), 0), reason);
        _assertSkipped(_signed(ALICE, I.Order(o.serial, true, 1, 0, ANY, o.salt), 0), reason);
        _assertSkipped(_signed(ALICE, I.Order(o.serial + 1, true, BUY, 0, ANY, o.salt), 0), reason);

        _assertTaken(entry);
        _assertSkipped(entry, reason);
        _expect(I.CommitmentMismatch.selector);
        vm.prank(ALICE);
        dex.revealOrder(o, 0);
    }

    function test_SkipsAnOrderThatItsOwnerRevealedOrForfeited() public {
        I.SignedOrder memory forfeited = _committed(BOB, true, BUY, 0);
        _forceClose();
        _resolve(0, 0);
        _commit(BOB, _order(true, 1, 0));
        I.SignedOrder memory revealed = _ready(true, BUY, 0, FEE);
        _reveal(ALICE, revealed.order);

        _assertSkipped(forfeited, I.RevealSkipReason.NoSuchCommit);
        _assertSkipped(revealed, I.RevealSkipReason.NoSuchCommit);
    }

    function test_NamesTheFirstReasonThatApplies() public {
        I.SignedOrder memory entry = _signed(ALICE, _commit(ALICE, _order(false, SELL, MAX_PRICE + 1)), 0);
        I.SignedOrder memory highest = _signed(ALICE, _commit(ALICE, _order(false, SELL, MAX_PRICE)), 0);
        _endCommits();
        base.setPaused(true);

        _assertSkipped(highest, I.RevealSkipReason.Unfunded);
        _assertSkipped(entry, I.RevealSkipReason.OutOfBounds);
        entry.signature = "";
        _assertSkipped(entry, I.RevealSkipReason.BadSignature);
        entry.order.salt = 0;
        _assertSkipped(entry, I.RevealSkipReason.NoSuchCommit);
    }

    function test_TakesGoodEntriesAmongBadOnesAndTheRoundPaysOut() public {
        I.SignedOrder[] memory entries = new I.SignedOrder[](6);
        entries[0] = _committed(RIVAL, false, SELL, 0);
        entries[2] = _committed(ALICE, true, 750e6, 0);
        entries[1] = I.SignedOrder(ALICE, entries[2].order, 0, 2 * FEE, entries[2].signature);
        entries[3] = entries[2];
        entries[4] = _committed(BOB, false, SELL, 0);
        I.Market memory market = _commit(MAKER, _market(14, 15));
        _endCommits();
        _reveal(MAKER, market);
        (address[3] memory owners, uint256 balance) = ([ALICE, BOB, RIVAL], 3 * FEE);
        for (uint256 i; i < owners.length; ++i) {
            _prepay(owners[i], balance);
        }
        base.setBlocked(RIVAL, true);

        vm.recordLogs();
        _submit(entries);
        bytes32 skipped = I.OrderRevealSkipped.selector;
        bytes memory taken = abi.encode(I.OrderRevealed.selector, I.PrepaidCharged.selector, TRANSFER);
        _assertEvents(bytes.concat(skipped, skipped, taken, skipped, TRANSFER, taken, skipped));
        _assertFees(balance - FEE, 2 * FEE);
        vm.assertEq(dex.prepaidOf(RIVAL), balance);

        _addToBook(ALICE, entries[2].order);
        _addToBook(BOB, entries[4].order);
        _forceClose();
        _resolve(15, 15);
        _settleAll();
        _assertHolds(ALICE, FUNDS + ESCROW - 750e6, FUNDS + 0.5e18);
        _assertHolds(BOB, FUNDS + ESCROW + 300e6, FUNDS - SELL);
    }

    function test_CreditsASubmitterThatRefusesItsFeesOnceAfterTheClose() public {
        I.SignedOrder[] memory entries = new I.SignedOrder[](2);
        entries[0] = _committed(ALICE, true, ESCROW, 0);
        entries[1] = _ready(true, ESCROW, 0, 2 * FEE);
        address submitter = _recipient(AwkwardRecipient.Mode.BurnGas);
        vm.recordLogs();
        vm.prank(submitter);
        dex.revealOrders(1, entries);

        bytes memory taken = abi.encode(I.OrderRevealed.selector, I.PrepaidCharged.selector);
        _assertEvents(bytes.concat(taken, taken, I.RoundClosed.selector, I.Credited.selector));
        vm.assertEq(dex.creditOf(submitter, NATIVE), 2 * FEE);
    }

    function test_DoesNothingForAnEmptyBatch() public {
        _ready(true, BUY, 0, 0);
        vm.recordLogs();
        _submit(new I.SignedOrder[](0));
        _assertEvents("");
        _assertPhase(I.Phase.Reveal);
    }

    function test_NeedsTheRevealsOfItsOwnRound() public {
        I.SignedOrder[] memory entries = _batch(_committed(ALICE, true, BUY, 0));
        _expect(I.WrongRound.selector, abi.encode(1, 2));
        dex.revealOrders(2, entries);
        _expectPhase(I.Phase.Commit);
        dex.revealOrders(1, entries);
        _forceClose();
        _expectPhase(I.Phase.Closed);
        dex.revealOrders(1, entries);
    }

    /// @dev Commits an order of Alice's, prepays `balance` for her, and ends the commits.
    function _ready(bool isBuy, uint128 amount, uint256 newLeaf, uint256 balance)
        private
        returns (I.SignedOrder memory entry)
    {
        entry = _committed(ALICE, isBuy, amount, newLeaf);
        _prepay(ALICE, balance);
        _endCommits();
    }

    function _assertPaidFromEscrow(uint256 leafCount) private view {
        _assertHolds(ALICE, FUNDS + ESCROW - BUY, FUNDS);
        _assertPhase(I.Phase.Closed);
        vm.assertEq(dex.state().leafCount, leafCount);
    }

    function _assertFees(uint256 alicesBalance, uint256 earned) private view {
        vm.assertEq(dex.prepaidOf(ALICE), alicesBalance);
        vm.assertEq(KEEPER.balance, earned);
    }
}
