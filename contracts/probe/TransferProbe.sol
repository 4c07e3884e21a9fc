// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";

/// @title Tries a token's transfers to and from the exchange, and measures what arrives.
/// @notice It is never deployed. A client puts this code at the exchange's address for one `eth_call`, so
/// that it has the exchange's balances and allowances.
contract TransferProbe {
    /// @dev `answer` is the start of what the token returned or reverted with.
    struct Transfer {
        uint256 amount;
        bool succeeded;
        uint256 received;
        uint256 gasUsed;
        bytes answer;
    }

    /// @dev A token that burns all its gas must leave enough to report that.
    uint256 private constant GAS = 2_000_000;
    uint256 private constant ANSWER_BYTES = 260;

    /// @notice Pulls `most` from `account`, and then pays it `most`. Each amount shrinks to what can be moved.
    function probe(IERC20 token, address account, uint256 most)
        external
        returns (Transfer memory pull, Transfer memory payment)
    {
        uint256 amount = _min(most, _min(token.balanceOf(account), token.allowance(account, address(this))));
        pull = _try(token, abi.encodeCall(IERC20.transferFrom, (account, address(this), amount)), address(this));
        pull.amount = amount;

        amount = _min(most, token.balanceOf(address(this)));
        payment = _try(token, abi.encodeCall(IERC20.transfer, (account, amount)), account);
        payment.amount = amount;
    }

    function _try(IERC20 token, bytes memory data, address recipient) private returns (Transfer memory transfer) {
        (uint256 held, uint256 gasBefore) = (token.balanceOf(recipient), gasleft());
        (bool succeeded, bytes memory answer) = address(token).call{gas: GAS}(data);
        uint256 holds = token.balanceOf(recipient);

        transfer.succeeded = succeeded;
        transfer.received = holds - _min(held, holds);
        transfer.gasUsed = gasBefore - gasleft();
        transfer.answer = new bytes(_min(answer.length, ANSWER_BYTES));
        for (uint256 i; i < transfer.answer.length; ++i) {
            transfer.answer[i] = answer[i];
        }
    }

    function _min(uint256 a, uint256 b) private pure returns (uint256) {
        return a < b ? a : b;
    }
}
