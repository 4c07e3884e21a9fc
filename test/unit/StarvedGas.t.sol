// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {DemandingAccount, DemandingToken} from "../helpers/Demanding.sol";
import {SignedFixture} from "../helpers/SignedFixture.sol";
import {vm} from "../helpers/Vm.sol";

/// @notice Whatever gas a batch is given, it has its full outcome or it reverts.
/// @dev In each sweep one callee demands nearly its whole allowance, and fails cheaply with less.
contract StarvedGasTest is SignedFixture {
    function test_NoGasLimitTurnsAContractsSignatureBad() public {
        address owner = _fund(_demandingAccount(199_000));
        _sweep(_committed(owner, true, ESCROW, 0));
    }

    function test_NoGasLimitMakesASellUnfunded() public {
        I.SignedOrder memory entry = _committed(ALICE, false, 5, 0);
        _demand(address(base), 270_000);
        _sweep(entry);
        _assertHolds(address(dex), 0, 5);
    }

    function test_NoGasLimitCostsABuyItsRenewal() public {
        I.SignedOrder memory entry = _committed(ALICE, true, ESCROW, 77);
        _demand(address(quote), 270_000);
        _sweep(entry);
        vm.assertEq(dex.state().leafCount, 2);
    }

    function test_NoGasLimitTurnsARefundIntoACredit() public {
        I.SignedOrder memory entry = _committed(ALICE, true, 5, 0);
        _demand(address(quote), 195_000);
        _sweep(entry);
        _assertHolds(address(dex), 5, 0);
    }

    function test_NoGasLimitTurnsTheSubmittersFeeIntoACredit() public {
        vm.etch(KEEPER, _demandingAccount(50_000).code);
        _sweep(_committed(ALICE, true, ESCROW, 0));
        vm.assertEq(KEEPER.balance, FEE);
    }

    function test_NoGasLimitMakesAMarketUnfundedOrItsRefundACredit() public {
        I.SignedMarket memory entry = _committed(MAKER, _market(14, 15));
        _demand(address(base), 270_000);
        _demand(address(quote), 195_000);
        _sweep(MAKER, abi.encodeCall(I.revealMarkets, (1, _batch(entry))));
        _assertHolds(address(dex), 6000e6, 4e18);
    }

    function test_GivesASignatureAndAPullNoMoreThanTheirAllowances() public {
        I.SignedOrder memory buy = _committed(_demandingAccount(200_000), true, 1, 0);
        I.SignedOrder memory sell = _committed(ALICE, false, 5, 0);
        _demand(address(base), 300_000);
        _endCommits();

        _assertSkipped(buy, I.RevealSkipReason.BadSignature);
        _assertSkipped(sell, I.RevealSkipReason.Unfunded);
    }

    function _demandingAccount(uint256 gas) private returns (address) {
        return address(new DemandingAccount(gas));
    }

    /// @dev Replaces the token's code, and keeps its balances and allowances.
    function _demand(address token, uint256 gas) private {
        vm.etch(token, address(new DemandingToken(gas)).code);
    }

    function _sweep(I.SignedOrder memory entry) private {
        _sweep(entry.owner, abi.encodeCall(I.revealOrders, (1, _batch(entry))));
    }

    /// @dev Tries `call` at each limit from the same state, and then makes it with gas to spare.
    function _sweep(address owner, bytes memory call) private {
        _prepay(owner, FEE + FEES);
        _endCommits();
        uint256 start = vm.snapshotState();
        (, bytes32 full) = _try(owner, call, 5_000_000);

        (uint256 whole, uint256 refused) = (0, 0);
        for (uint256 gas = 20_000; gas < 700_000; gas += 3_001) {
            vm.revertToState(start);
            (bytes memory refusal, bytes32 outcome) = _try(owner, call, gas);
            if (outcome != 0) {
                vm.assertEq(outcome, full);
                ++whole;
            } else if (refusal.length != 0) {
                vm.assertEq(refusal, abi.encodePacked(I.InsufficientGas.selector));
                ++refused;
            }
        }
        vm.assertTrue(whole != 0 && refused != 0);

        vm.revertToState(start);
        _try(owner, call, 5_000_000);
        _assertPhase(I.Phase.Closed);
    }

    /// @return What the call reverted with, which is nothing if it ran out of gas.
    /// @return Its outcome, or zero if it reverted.
    function _try(address owner, bytes memory call, uint256 gas) private returns (bytes memory, bytes32) {
        vm.prank(KEEPER);
        (bool ok, bytes memory refusal) = address(dex).call{gas: gas}(call);
        return (refusal, ok ? _fingerprint(owner) : bytes32(0));
    }
}
