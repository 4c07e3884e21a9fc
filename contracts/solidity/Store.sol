// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.28;

import {BookMarket, MAX_MARKETS} from "./libraries/Book.sol";
import {Clearing} from "./libraries/Clearing.sol";
import {Notes} from "./libraries/Notes.sol";
import {Payments} from "./libraries/Payments.sol";
import {Rounds} from "./libraries/Rounds.sol";

/// @notice A maker's latest commit, in one storage slot.
struct SealedMarket {
    uint40 round;
    /// Whether the maker may still post its envelope for that round.
    bool mayPostEnvelope;
    /// Zero once revealed. A collision in 208 bits takes 2^104 hashes, which is no easier than forging a proof.
    bytes26 commitment;
}

/// @notice How many more envelopes a relayer may post in `round`.
struct EnvelopeAllowance {
    uint40 round;
    uint16 left;
}

/// @notice All of an exchange's storage. The exchange hands it to its linked libraries, which have none of their own.
/// @dev Each round writes over the last one's storage, which costs a quarter of filling it afresh. The flag and the
/// counts in `round` say how much of it belongs to the present round.
struct Store {
    /// Comes first: in both editions the leaf count is the lowest 32 bits of slot 0.
    Notes.Ledger ledger;
    Payments.Credits credits;
    /// The native coin that each owner has set aside for its signed reveals.
    mapping(address owner => uint256) prepaid;
    Rounds.Round round;
    uint64 lastCallTime;
    uint64 lastCallBlock;
    mapping(address maker => SealedMarket) sealedMarkets;
    mapping(address relayer => EnvelopeAllowance) envelopeAllowances;
    /// Stands for the orders that are revealed and not yet paid.
    bytes32 bookHash;
    /// Breaks ties between the revealed markets.
    bytes32 seed;
    Clearing.Outcome outcome;
    BookMarket[MAX_MARKETS] markets;
}
