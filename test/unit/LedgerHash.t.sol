// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {SignedFixture} from "../helpers/SignedFixture.sol";
import {Vm, vm} from "../helpers/Vm.sol";

contract LedgerHashTest is SignedFixture {
    function test_StartsAtZeroAndTagsLeavesAndSerialsApart() public {
        vm.assertEq(dex.ledgerHash(), 0);
        uint256 serial = _note();
        bytes32 afterLeaf = keccak256(abi.encode(0, 1, serial ^ 1));
        vm.assertEq(dex.ledgerHash(), afterLeaf);
        dex.withdraw(_withdrawal(serial, ALICE, RELAYER, NEVER), ALICE, RELAYER);
        vm.assertEq(dex.ledgerHash(), keccak256(abi.encode(afterLeaf, 2, serial)));
    }

    function test_IsWhatAWalletComputesFromTheEventsOfEveryStep() public {
        I.Order memory direct = _order(true, 1, 0);
        bytes32 hash = dex.ledgerHash();
        vm.recordLogs();

        vm.prank(BOB);
        dex.registerAndPrepay{value: 2 * FEES + FEE}(70);
        I.SignedOrder memory renewing = _committed(BOB, false, 1, 71);
        I.SignedOrder memory leaving = _committed(BOB, true, 1, 0);
        _commit(ALICE, direct);
        _commit(ALICE, direct);
        _commit(ALICE, _order(true, 1, 0));
        dex.withdraw(_withdrawal(70, BOB, RELAYER, NEVER), BOB, RELAYER);
        _endCommits();
        _reveal(ALICE, direct, 72);
        _assertTaken(renewing);
        _assertTaken(leaving);
        _forceClose();

        Vm.Log[] memory logs = vm.getRecordedLogs();
        uint256[3] memory seen;
        for (uint256 i; i < logs.length; ++i) {
            bytes32 kind = logs[i].topics[0];
            if (kind == I.NoteAdded.selector) {
                (, uint256 leaf) = abi.decode(logs[i].data, (uint32, uint256));
                hash = keccak256(abi.encode(hash, 1, leaf));
                ++seen[0];
            } else if (kind == I.OrderCommitted.selector || kind == I.NoteWithdrawn.selector) {
                hash = keccak256(abi.encode(hash, 2, abi.decode(logs[i].data, (uint256))));
                ++seen[1];
            } else if (kind == I.CommitSkipped.selector) {
                ++seen[2];
            }
        }
        vm.assertEq(abi.encode(seen), abi.encode(6, 5, 1));
        vm.assertEq(dex.ledgerHash(), hash);
    }
}
