// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {Fixture} from "../helpers/Fixture.sol";
import {vm} from "../helpers/Vm.sol";

contract ResolveTest is Fixture {
    function test_AcceptsThePriceCheckpointsAndPaysTheRestOfThePool() public {
        _closeUsualRound();
        vm.expectEmit(address(dex));
        emit I.RoundResolved(1, 15, 15, MAKER);
        _resolve(15, 15);

        I.State memory state = dex.state();
        _assertPhase(I.Phase.Settling);
        vm.assertEq(abi.encode(state.ordersUnpaid, state.marketsUnpaid, state.checkpointedLeaves), abi.encode(2, 1, 2));
        vm.assertEq(KEEPER.balance, 3 * RESOLVER_FEE - 3 * (RESOLVER_FEE / 2));
    }

    function test_FinishesARoundInWhichNothingWasRevealed() public {
        _commit(MAKER, _market(14, 15));
        _forceClose();
        vm.expectEmit(address(dex));
        emit I.RoundResolved(1, 0, 0, address(0));
        vm.expectEmit(address(dex));
        emit I.RoundFinished(1);
        _resolve(0, 0);

        I.State memory idle;
        idle.round = 2;
        vm.assertEq(abi.encode(dex.state()), abi.encode(idle));
        vm.assertEq(KEEPER.balance, RESOLVER_FEE);
    }

    function test_RefusesEveryOtherPrice() public {
        _closeUsualRound();
        uint64[5] memory prices = [0, 14, 16, 2 ** 48 + 15, type(uint64).max];
        for (uint256 i; i < prices.length; ++i) {
            _expect(I.WrongPrice.selector, abi.encode(prices[i]));
            dex.resolve(1, prices[i], 15, _packed(0, 2));
        }
    }

    function test_RefusesEveryOtherCutoff() public {
        _closeUsualRound();
        uint64[5] memory cutoffs = [0, 14, 16, 2 ** 48 + 15, type(uint64).max];
        for (uint256 i; i < cutoffs.length; ++i) {
            _expect(I.WrongCutoff.selector, abi.encode(cutoffs[i]));
            dex.resolve(1, 15, cutoffs[i], _packed(0, 2));
        }
    }

    function test_NamesTheNextLevelWhenTheVolumeEndsExactlyAtOne() public {
        I.Order memory buy = _commit(ALICE, _order(true, 300e6, 15));
        I.Order memory sell = _commit(BOB, _order(false, 0.2e18, 0));
        I.Market memory market = _commit(MAKER, _market(1, 15));
        _endCommits();
        _reveal(ALICE, buy);
        _reveal(BOB, sell);
        _reveal(MAKER, market);

        _expect(I.WrongCutoff.selector, abi.encode(0));
        dex.resolve(1, 15, 0, _packed(0, 2));
        _resolve(15, 15);
    }

    function test_TakesNoCutoffWhenNothingTrades() public {
        _revealAlone(_order(true, 1, 15));
        _expect(I.WrongCutoff.selector, abi.encode(15));
        dex.resolve(1, 0, 15, _packed(0, 1));
        _resolve(0, 0);
    }

    function test_RefusesABookThatIsShortReorderedOrPadded() public {
        _closeUsualRound();
        bytes[4] memory books = [
            bytes(""), _packed(0, 1), bytes.concat(_packed(1, 2), _packed(0, 1)), bytes.concat(_packed(0, 2), hex"00")
        ];
        for (uint256 i; i < books.length; ++i) {
            _expect(I.BookMismatch.selector);
            dex.resolve(1, 15, 15, books[i]);
        }
    }

    /// @dev The ABI's padding would supply the missing zero to the hash, and the order would not be counted.
    function test_RefusesAnOrderCutShortOfItsLastZero() public {
        _revealAlone(I.Order(_note(), true, 1, 15, 0, 0));
        _expect(I.BookMismatch.selector);
        dex.resolve(1, 0, 0, abi.encodePacked(ALICE, true, uint112(1), uint48(15), uint24(0)));
    }

    function test_BreaksATieWhateverTheOrderOfReveals() public {
        for (uint64 round = 1; round <= 8; ++round) {
            I.Market memory market = _market(14, 15);
            market.salt = bytes32(uint256(round + 1) / 2);
            _commit(MAKER, market);
            _commit(RIVAL, market);
            _endCommits();
            _reveal(round % 2 == 0 ? MAKER : RIVAL, market);
            _reveal(round % 2 == 0 ? RIVAL : MAKER, market);

            bool makerWins = keccak256(abi.encode(seed, MAKER)) > keccak256(abi.encode(seed, RIVAL));
            vm.expectEmit(address(dex));
            emit I.RoundResolved(round, 0, 0, makerWins ? MAKER : RIVAL);
            _resolve(0, 0);
            _settleAll();
        }
    }

    function test_ResolvesItsOwnRoundOnceItIsClosed() public {
        _expectPhase(I.Phase.Idle);
        dex.resolve(1, 0, 0, "");

        _closeUsualRound();
        _expect(I.WrongRound.selector, abi.encode(1, 2));
        dex.resolve(2, 15, 15, _packed(0, 2));
        _resolve(15, 15);
        _expectPhase(I.Phase.Settling);
        dex.resolve(1, 15, 15, _packed(0, 2));
    }

    function _revealAlone(I.Order memory order) private {
        _commit(ALICE, order);
        _endCommits();
        _reveal(ALICE, order);
    }
}
