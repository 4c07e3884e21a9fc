// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {LibBytes} from "solady/utils/LibBytes.sol";

import {IFairTraDEX as I} from "../../contracts/solidity/IFairTraDEX.sol";
import {SignedFixture} from "../helpers/SignedFixture.sol";
import {Trapdoor} from "../helpers/Trapdoor.sol";
import {vm} from "../helpers/Vm.sol";

contract DeployTest is SignedFixture {
    uint128 private constant TOO_LARGE = 2 ** 112;
    bytes1 private constant PUSH20 = 0x73;

    address[] private linked;
    mapping(address account => bool) private isLinked;

    function test_KeepsItsParametersAndKey() public view {
        vm.assertEq(abi.encode(dex.params()), abi.encode(config));
        vm.assertEq(dex.keyHash(), keccak256(abi.encode(Trapdoor.key())));
    }

    function test_StartsIdleBeforeRoundOne() public view {
        I.State memory idle;
        idle.round = 1;
        vm.assertEq(abi.encode(dex.state()), abi.encode(idle));
    }

    function test_IsVersionTwo() public view {
        vm.assertEq(dex.version(), 2);
    }

    function test_EveryPieceFitsTheCodeLimit() public {
        vm.assertLe(address(dex).code.length, 24_576);
        string[4] memory libraries = ["Deposits", "Reveals", "Settlement", "Spends"];
        for (uint256 i; i < libraries.length; ++i) {
            vm.assertLe(_create(libraries[i], "").code.length, 24_576);
        }
    }

    function test_RefusesToBeDeployedWithoutOneOfItsLibraries() public {
        bytes memory code = vm.getCode("FairTraDEX.sol:FairTraDEX");
        address[] memory libraries = _linkedInto(code);
        vm.assertEq(libraries.length, 3);
        code = bytes.concat(code, abi.encode(config, Trapdoor.key(), poseidon));
        for (uint256 i; i < libraries.length; ++i) {
            bytes memory own = libraries[i].code;
            vm.etch(libraries[i], "");
            vm.expectRevert(abi.encodeWithSignature("Error(string)", "a linked library has no code"));
            this.create(code);
            vm.etch(libraries[i], own);
        }
    }

    function test_DoesNotTakeAMissingDepositsLibraryForADeposit() public {
        I.SignedOrder memory entry = _committed(ALICE, false, 5, 0);
        _endCommits();
        vm.etch(_linkedInto(vm.getCode("Reveals.sol:Reveals"))[0], "");
        _assertSkipped(entry, I.RevealSkipReason.Unfunded);
    }

    function test_ALibraryRefusesToRunOnItsOwnAccount() public {
        address deposits = _create("Deposits", "");
        bytes memory call = abi.encodeWithSignature("pull(address,address,uint256)", quote, ALICE, 0);
        (bool delegated,) = deposits.delegatecall(call);
        (bool called,) = deposits.call(call);
        vm.assertTrue(delegated && !called);
    }

    function test_AcceptsTheLargestParameters() public {
        (config.tickNumerator, config.tickDenominator) = (2 ** 80 - 1, TOO_LARGE - 1);
        (config.clientEscrow, config.maxSell) = (2 ** 99, TOO_LARGE - 1);
        (config.minNotional, config.makerEscrow) = (2049 * 2 ** 99 - 1, TOO_LARGE - 1);
        (config.relayerFee, config.resolverFee) = (type(uint128).max, type(uint128).max);
        _deploy();
        vm.assertEq(abi.encode(dex.params()), abi.encode(config));
    }

    function test_RefusesOneTokenTwiceOrOneWithoutCode() public {
        _assertRefused(0, uint160(address(quote)), I.ParamRule.Tokens);
        _assertRefused(0, uint160(ALICE), I.ParamRule.Tokens);
        _assertRefused(1, uint160(ALICE), I.ParamRule.Tokens);
    }

    function test_RefusesATickOutOfBounds() public {
        _assertRefused(2, 0, I.ParamRule.Tick);
        _assertRefused(2, 2 ** 80, I.ParamRule.Tick);
        _assertRefused(3, 0, I.ParamRule.Tick);
        _assertRefused(3, TOO_LARGE, I.ParamRule.Tick);
    }

    function test_RefusesAnAmountOutOfBounds() public {
        for (uint256 field = 4; field <= 7; ++field) {
            _assertRefused(field, 0, I.ParamRule.Amounts);
            _assertRefused(field, TOO_LARGE, I.ParamRule.Amounts);
        }
    }

    function test_NeedsAMakerEscrowOfTwiceTheNotional() public {
        _assertRefused(7, 2 * Q - 1, I.ParamRule.MakerEscrow);
        config.makerEscrow = 2 * Q;
        _deploy();
    }

    function test_RefusesARoundOfMoreThan2048Orders() public {
        config.clientEscrow = 1;
        _assertRefused(6, 2049, I.ParamRule.RoundSize);
    }

    function test_RefusesAnEmptyWindow() public {
        for (uint256 field = 11; field <= 14; ++field) {
            _assertRefused(field, 0, I.ParamRule.Windows);
        }
    }

    function test_RefusesAKeyThatNobodyContributedTo() public {
        uint256[22] memory key = Trapdoor.key();
        (key[10], key[11], key[12], key[13]) = (key[6], key[7], key[8], key[9]);
        _assertRefused(abi.encode(config, key, poseidon), I.ParamRule.VerifyingKey);
    }

    function test_RefusesAHasherThatIsNotCircomlibs() public {
        _assertRefused(abi.encode(config, Trapdoor.key(), ALICE), I.ParamRule.Hasher);
        _assertRefused(abi.encode(config, Trapdoor.key(), base), I.ParamRule.Hasher);
    }

    function test_RefusesAHasherThatAnswersRightlyWithOtherCode() public {
        vm.etch(poseidon, bytes.concat(poseidon.code, hex"00"));
        _assertRefused(abi.encode(config, Trapdoor.key(), poseidon), I.ParamRule.Hasher);
    }

    /// @dev Finds where forge put the libraries: they are the accounts with code whose addresses `code` pushes.
    function _linkedInto(bytes memory code) private returns (address[] memory) {
        for (uint256 i; i + 20 < code.length; ++i) {
            if (code[i] != PUSH20) continue;
            address account = address(bytes20(LibBytes.load(code, i + 1)));
            if (account.code.length == 0 || isLinked[account]) continue;
            isLinked[account] = true;
            linked.push(account);
        }
        return linked;
    }

    /// @param field The position in `Params` of the field that is set to `value`.
    function _assertRefused(uint256 field, uint256 value, I.ParamRule rule) private {
        uint256[15] memory fields = abi.decode(abi.encode(config), (uint256[15]));
        fields[field] = value;
        _assertRefused(abi.encode(fields, Trapdoor.key(), poseidon), rule);
    }

    function _assertRefused(bytes memory arguments, I.ParamRule rule) private {
        bytes memory code = bytes.concat(vm.getCode("FairTraDEX.sol:FairTraDEX"), arguments);
        _expect(I.InvalidParams.selector, abi.encode(rule));
        this.create(code);
    }
}
