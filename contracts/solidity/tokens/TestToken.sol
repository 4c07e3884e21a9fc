// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

/// @title A plain ERC-20 that anyone can mint. For local chains and testnets.
contract TestToken is ERC20 {
    uint8 private immutable DECIMALS;

    constructor(string memory name_, string memory symbol_, uint8 decimals_) ERC20(name_, symbol_) {
        DECIMALS = decimals_;
    }

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    /// @notice Mints `amount` to each of `recipients`.
    function mintMany(address[] calldata recipients, uint256 amount) external {
        for (uint256 i; i < recipients.length; ++i) {
            _mint(recipients[i], amount);
        }
    }

    function decimals() public view override returns (uint8) {
        return DECIMALS;
    }
}
