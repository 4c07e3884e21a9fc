// SPDX-License-Identifier: MIT OR Apache-2.0
pragma solidity ^0.8.24;

/// @title FairTraDEX: a sealed-bid batch auction for one pair of tokens.
/// @notice The one ABI of both editions. docs/protocol.md gives the encodings and the limits.
/// @dev Amounts are in atoms and prices in ticks. Token address zero means the native coin.
/// Each function lists its reverts in the order it checks them. Before any of those, every function
/// that changes state reverts with `Reentered` when called from inside another. One that makes a
/// payment, or takes signed reveals, can also revert with `InsufficientGas`. What malformed calldata
/// reverts with is unspecified. A version 1 exchange lacks whatever is marked "since version 2".
interface IFairTraDEX {
    enum Phase {
        Idle,
        Commit,
        Reveal,
        Closed,
        Settling
    }

    /// @notice Why a commit was left out of a batch, in the order checked.
    enum SkipReason {
        Spent,
        Expired,
        RoundFull
    }

    /// @notice Why a signed reveal was left out of a batch, in the order checked. Since version 2.
    enum RevealSkipReason {
        NoSuchCommit, // no unrevealed commit of this round matches it
        BadSignature,
        OutOfBounds, // a price or a size that `revealOrder` or `revealMarket` would refuse
        Unfunded // the base token that it sells could not be pulled in whole
    }

    /// @notice The rule that a deployment's parameters broke, in the order checked.
    enum ParamRule {
        Tokens, // two different addresses, each with code
        Tick, // numerator in 1..2^80-1, denominator in 1..2^112-1
        Amounts, // clientEscrow, maxSell, minNotional and makerEscrow in 1..2^112-1
        MakerEscrow, // at least twice minNotional
        RoundSize, // minNotional / clientEscrow at most 2,048
        Windows, // every window and graceBlocks at least 1
        VerifyingKey, // delta differs from gamma: they are equal in a key that nobody contributed to
        Hasher // the Poseidon tables or library are circomlib's
    }

    /// @notice Fixed at deployment. A price of p ticks is p * tickNumerator / tickDenominator quote
    /// atoms for one base atom.
    struct Params {
        address base;
        address quote;
        uint128 tickNumerator;
        uint128 tickDenominator;
        uint128 clientEscrow;
        uint128 maxSell;
        uint128 minNotional;
        uint128 makerEscrow;
        uint128 relayerFee;
        uint128 resolverFee;
        uint128 noteFee;
        uint32 commitWindow;
        uint32 revealWindow;
        uint32 graceWindow;
        uint32 graceBlocks;
    }

    /// @notice Where the exchange stands. While it is idle, `round` is the one that the next commit
    /// opens and every other field about a round is zero. The `unpaid` counts are zero until the
    /// round is resolved, and the last call's fields until one is posted.
    struct State {
        uint64 round;
        Phase phase;
        uint64 commitEnd;
        uint64 lastCallTime;
        uint64 lastCallBlock;
        uint32 orderCommits;
        uint32 marketCommits;
        uint32 ordersRevealed;
        uint32 marketsRevealed;
        uint32 ordersUnpaid;
        uint32 marketsUnpaid;
        uint32 leafCount;
        uint32 checkpointedLeaves;
    }

    /// @notice A Groth16 proof that spends a note, good up to and including the second `expiry`.
    /// @dev `proof` is A, B, C as the pairing precompile reads them (imaginary parts first).
    struct Spend {
        uint256[8] proof;
        uint256 root;
        uint256 serial;
        uint64 expiry;
    }

    /// @notice A sealed order. `memo` is the order, encrypted to its owner.
    struct Commit {
        Spend spend;
        bytes32 orderHash;
        bytes32[2] memo;
    }

    /// @notice `amount` is what the order spends: quote for a buy, base for a sell. A `limit` of zero
    /// is a market order. `maxWidth` is in parts per million, and 2^32-1 means any.
    struct Order {
        uint256 serial;
        bool isBuy;
        uint128 amount;
        uint64 limit;
        uint32 maxWidth;
        bytes32 salt;
    }

    /// @notice `bidSize` is in quote and `offerSize` in base.
    struct Market {
        uint64 bid;
        uint128 bidSize;
        uint64 offer;
        uint128 offerSize;
        bytes32 salt;
    }

    /// @notice An order that anyone may reveal. `signature` is the owner's, over an `OrderReveal`.
    /// Since version 2.
    struct SignedOrder {
        address owner;
        Order order;
        uint256 newLeaf;
        uint128 fee;
        bytes signature;
    }

    /// @notice A market that anyone may reveal. `signature` is the maker's, over a `MarketReveal`.
    /// Since version 2.
    struct SignedMarket {
        address maker;
        Market market;
        uint128 fee;
        bytes signature;
    }

    /// @notice What an order's owner signs, as EIP-712 data in the domain with the name "FairTraDEX", the
    /// version "2", this chain and this exchange. It has no round and no salt, so it can be signed before
    /// the order is sealed. `fee` is in the native coin. Since version 2.
    struct OrderReveal {
        address owner;
        uint256 serial;
        bool isBuy;
        uint128 amount;
        uint64 limit;
        uint32 maxWidth;
        uint256 newLeaf;
        uint128 fee;
    }

    /// @notice What a maker signs, in the same domain. Since version 2.
    struct MarketReveal {
        address maker;
        uint64 round;
        uint64 bid;
        uint128 bidSize;
        uint64 offer;
        uint128 offerSize;
        uint128 fee;
    }

    event NoteAdded(uint32 index, uint256 leaf);
    event Checkpointed(uint256 root, uint32 leafCount);
    event NoteWithdrawn(uint256 serial, address recipient, address relayer);
    event RoundOpened(uint64 indexed round, uint64 commitEnd);
    event OrderCommitted(uint64 indexed round, uint256 serial, bytes32 orderHash, bytes32[2] memo);
    event CommitSkipped(uint64 indexed round, uint256 serial, SkipReason reason);
    event MarketCommitted(uint64 indexed round, address maker, bytes32 marketHash);
    /// @dev `index` counts the round's revealed orders from zero. `amount` is after clipping.
    event OrderRevealed(
        uint64 indexed round,
        uint32 index,
        address owner,
        uint256 serial,
        bool isBuy,
        uint128 amount,
        uint64 limit,
        uint32 maxWidth
    );
    /// @dev `index` counts the round's revealed markets from zero. The sizes are after clipping.
    event MarketRevealed(
        uint64 indexed round,
        uint32 index,
        address maker,
        uint64 bid,
        uint128 bidSize,
        uint64 offer,
        uint128 offerSize,
        bytes32 salt
    );
    event LastCallPosted(uint64 indexed round, uint64 time, uint64 blockNumber);
    event RoundClosed(uint64 indexed round, uint32 ordersForfeited, uint32 marketsForfeited);
    /// @dev `price` is zero when nothing trades, and `winner` when no market was revealed.
    event RoundResolved(uint64 indexed round, uint64 price, uint64 cutoff, address winner);
    event OrderSettled(uint64 indexed round, uint32 index, uint128 spent, uint128 received);
    event MarketSettled(
        uint64 indexed round,
        uint32 index,
        uint128 bidSpent,
        uint128 bidReceived,
        uint128 offerSpent,
        uint128 offerReceived
    );
    event RoundFinished(uint64 indexed round);
    event Credited(address owner, address token, uint256 amount);
    event Claimed(address owner, address token, address recipient, uint256 amount);

    // Events since version 2.
    event OrderRevealSkipped(uint64 indexed round, uint256 serial, RevealSkipReason reason);
    event MarketRevealSkipped(uint64 indexed round, address maker, RevealSkipReason reason);
    /// @dev `envelopes` is one or more envelopes of 416 bytes, end to end.
    event EnvelopesPosted(uint64 indexed round, address poster, bytes envelopes);
    event Prepaid(address owner, uint256 amount);
    /// @dev `amount` is the submitter's fee, plus the three fees of a renewal if there was one.
    event PrepaidCharged(address owner, uint256 amount);
    event PrepaidWithdrawn(address owner, address recipient, uint256 amount);

    error InvalidParams(ParamRule rule);
    error Reentered();
    error WrongValue(uint256 expected, uint256 sent);
    error WrongRound(uint64 current, uint64 named);
    error WrongPhase(Phase current);
    error InvalidLeaf(uint256 leaf);
    error TreeFull();
    error NothingToCheckpoint();
    error NotInField(uint256 input);
    error UnknownRoot(uint256 root);
    error SerialSpent(uint256 serial);
    error ProofExpired(uint64 expiry);
    error InvalidProof();
    error InvalidRecipient(address recipient);
    error EmptyCommitment();
    error AlreadyCommitted(address maker);
    error TooManyMarkets();
    error CommitmentMismatch();
    error InvalidPrice(uint64 price);
    error CrossedMarket(uint64 bid, uint64 offer);
    error InvalidMarketSize(uint128 bidSize, uint128 offerSize);
    error RevealWindowOpen(uint64 endsAt);
    error LastCallAlreadyPosted();
    error NoLastCall();
    error GraceNotOver(uint64 endsAt, uint64 endsAtBlock);
    error BookMismatch();
    error WrongPrice(uint64 price);
    error WrongCutoff(uint64 cutoff);
    error NothingToSettle();
    error NoCredit();
    error TransferFailed(address token);
    error ShortDeposit(address token, uint256 expected, uint256 received);
    error InsufficientGas();

    // Errors since version 2.
    error NotSequencerBlock(uint64 anyBlockFrom);
    error PrepaidTooLow(uint256 balance, uint256 wanted);
    error InvalidEnvelopeLength(uint256 length);
    error TooManyEnvelopes(uint256 allowed, uint256 given);

    /// @notice Adds a note. Takes `clientEscrow` in quote, and the three fees as value.
    /// @dev Reverts: WrongValue, InvalidLeaf (zero, or outside the field), TreeFull, TransferFailed,
    /// ShortDeposit. Emits NoteAdded.
    function register(uint256 leaf) external payable;

    /// @notice As `register`, but value beyond the three fees goes to the caller's prepaid balance.
    /// Since version 2.
    /// @dev Reverts: as `register`, with WrongValue only for too little. Emits NoteAdded, then Prepaid
    /// unless nothing is left over.
    function registerAndPrepay(uint256 leaf) external payable;

    /// @notice Adds the value sent to the prepaid balance of `owner`. Since version 2.
    /// @dev Reverts: InvalidRecipient. Emits Prepaid unless the value is zero.
    function prepay(address owner) external payable;

    /// @notice Sends `amount` of the caller's prepaid balance to `recipient`, with all the gas there is.
    /// Since version 2.
    /// @dev Reverts: InvalidRecipient, PrepaidTooLow, TransferFailed. Emits PrepaidWithdrawn, and does
    /// nothing for an amount of zero.
    function withdrawPrepaid(address recipient, uint256 amount) external;

    /// @notice Makes the tree's present root valid for ever.
    /// @dev Reverts: NothingToCheckpoint. Emits Checkpointed.
    function checkpoint() external;

    /// @notice Spends a note: `recipient` gets the escrow and `resolverFee`, then `relayer` gets `relayerFee`.
    /// @dev Reverts: InvalidRecipient (zero, or the exchange), NotInField (root, then serial), UnknownRoot,
    /// SerialSpent, ProofExpired, InvalidProof, TransferFailed (the note stays unspent). Emits NoteWithdrawn.
    function withdraw(Spend calldata spend, address recipient, address relayer) external;

    /// @notice Commits sealed orders under one pairing check, and pays `relayer` for each one taken.
    /// The first one taken opens an idle round. Stale entries are skipped, and their proofs unread.
    /// @dev Reverts: WrongRound, WrongPhase; for each entry NotInField (root, then serial) and
    /// UnknownRoot; then InvalidProof. Emits, in the entries' order, CommitSkipped or OrderCommitted,
    /// with RoundOpened just before the OrderCommitted that opens the round.
    function commitOrders(uint64 round, address relayer, Commit[] calldata commits) external;

    /// @notice Commits the caller's sealed market. Takes `makerEscrow` in quote, and `resolverFee` as value.
    /// @dev Reverts: WrongRound, WrongPhase, WrongValue, EmptyCommitment, AlreadyCommitted,
    /// TooManyMarkets, TransferFailed, ShortDeposit. Emits RoundOpened if idle, then MarketCommitted.
    function commitMarket(uint64 round, bytes32 marketHash) external payable;

    /// @notice Logs envelopes of 416 bytes each, unread. In a round the caller may post one for each order
    /// that was committed with it as the relayer, and one for its own market. Since version 2.
    /// @dev Reverts: WrongRound, WrongPhase (unless Commit or Reveal), InvalidEnvelopeLength (zero, or not a
    /// multiple of 416), TooManyEnvelopes (with the number that the caller has left). Emits EnvelopesPosted.
    function postEnvelopes(uint64 round, bytes calldata envelopes) external;

    /// @notice Reveals and funds the caller's order. With a `newLeaf` the escrow stays behind that leaf
    /// and the three fees are due as value; with zero it goes back and no value is due. A full tree
    /// sends back both. A returned escrow is netted against a buy.
    /// @dev Reverts: WrongPhase, WrongValue, InvalidLeaf, CommitmentMismatch, InvalidPrice,
    /// TransferFailed, ShortDeposit. Emits OrderRevealed, NoteAdded if renewed, RoundClosed if it is the last.
    function revealOrder(Order calldata order, uint256 newLeaf) external payable;

    /// @notice Reveals and funds the caller's market. The bid is funded from the escrow, whose rest goes back.
    /// @dev Reverts: WrongPhase, CommitmentMismatch, InvalidPrice (bid, then offer), CrossedMarket,
    /// InvalidMarketSize (a side worth less than `minNotional`, or a clipped offer size of 2^112 or more;
    /// carries the sizes as given), TransferFailed, ShortDeposit. Emits MarketRevealed, RoundClosed if it is the last.
    function revealMarket(Market calldata market) external;

    /// @notice Reveals orders that their owners signed, in turn, and pays their fees to the caller. An entry
    /// that cannot take effect is skipped and changes nothing. Since version 2.
    ///
    /// A signature is good if it is 65 bytes (r, a low s, and a v of 27 or 28) that recover to the owner, or
    /// else if the owner accepts it through ERC-1271 within 200,000 gas.
    ///
    /// The note is renewed if `newLeaf` is a valid leaf, the tree has room, the owner's prepaid balance covers
    /// `fee` and the three fees, and the order's amount can be pulled in. Otherwise the escrow goes back, less
    /// the amount of a buy, as a payment that can become a credit. The caller earns `fee`, or the whole
    /// balance if that is less. A pull gets 300,000 gas, and is undone if it arrives short. An amount of zero
    /// counts as pulled in.
    /// @dev Reverts: WrongRound, WrongPhase; InsufficientGas if a signature, a pull or a payment fails
    /// without having had its whole allowance. For each entry emits OrderRevealSkipped; or pulls, emits
    /// OrderRevealed, NoteAdded if renewed and PrepaidCharged unless the charge is zero, and refunds. Then
    /// emits RoundClosed if nothing is left to reveal, and pays the caller.
    function revealOrders(uint64 round, SignedOrder[] calldata reveals) external;

    /// @notice Reveals markets that their makers signed, as `revealOrders` does orders. The offer is pulled
    /// in, and what the bid leaves of the escrow goes back as a payment that can become a credit.
    /// Since version 2.
    /// @dev Reverts and emits as `revealOrders`, with MarketRevealSkipped and MarketRevealed.
    function revealMarkets(uint64 round, SignedMarket[] calldata reveals) external;

    /// @notice Starts the grace period, once `revealWindow` has passed. Since version 2, on Arbitrum, it needs
    /// a block that the sequencer made, until three days after that window's end.
    /// @dev Reverts: WrongRound, WrongPhase, LastCallAlreadyPosted, RevealWindowOpen, NotSequencerBlock.
    /// Emits LastCallPosted.
    function postLastCall(uint64 round) external;

    /// @notice Ends the reveals, once `graceWindow` and `graceBlocks` have both passed since the last call.
    /// It needs a block of the same kind as `postLastCall` does.
    /// @dev Reverts: WrongRound, WrongPhase, NoLastCall, GraceNotOver, NotSequencerBlock. Emits RoundClosed.
    function close(uint64 round) external;

    /// @notice Proposes the clearing price, or zero for no trade.
    /// @param cutoff The limit of the price level that is filled pro rata. Zero if that level is the
    /// market orders, or if no level is.
    /// @param orders Every revealed order of the round, packed, in the order revealed.
    /// @dev Reverts: WrongRound, WrongPhase, BookMismatch, WrongPrice, WrongCutoff. Emits RoundResolved,
    /// Checkpointed if the tree has grown, RoundFinished if nothing was revealed.
    function resolve(uint64 round, uint64 price, uint64 cutoff, bytes calldata orders) external;

    /// @notice Pays the last orders that are still unpaid.
    /// @param previous The book hash before the first of `orders`.
    /// @param orders Those orders, packed, in the order revealed.
    /// @dev Reverts: WrongRound, WrongPhase, NothingToSettle (no bytes given, or no order unpaid),
    /// BookMismatch. For each order in turn emits OrderSettled, then pays quote, then base. Then emits
    /// RoundFinished if nothing is left, and pays the caller.
    function settleOrders(uint64 round, bytes32 previous, bytes calldata orders) external;

    /// @notice Pays the last `count` markets that are still unpaid, or all if there are fewer.
    /// @dev Reverts: WrongRound, WrongPhase, NothingToSettle. Goes by rising index and emits
    /// MarketSettled, otherwise as `settleOrders`.
    function settleMarkets(uint64 round, uint32 count) external;

    /// @notice Sends the caller's whole credit in `token` to `recipient`, with all the gas there is.
    /// @dev Reverts: InvalidRecipient, NoCredit, TransferFailed. Emits Claimed.
    function claim(address token, address recipient) external;

    function params() external view returns (Params memory);

    function state() external view returns (State memory);

    /// @notice keccak256 of the verifying key's 22 words.
    function keyHash() external view returns (bytes32);

    function isKnownRoot(uint256 root) external view returns (bool);

    function isSpent(uint256 serial) external view returns (bool);

    function creditOf(address owner, address token) external view returns (uint256);

    /// @notice The version of the protocol: 2. A version 1 exchange reverts with no data.
    function version() external pure returns (uint32);

    /// @notice The native coin that `owner` has prepaid for signed reveals. Since version 2.
    function prepaidOf(address owner) external view returns (uint256);

    /// @notice How many more envelopes `poster` may post in this round. Since version 2.
    function envelopesLeft(address poster) external view returns (uint256);

    /// @notice The running hash of every leaf added and every serial spent, in the order of their NoteAdded,
    /// OrderCommitted and NoteWithdrawn events. It starts at zero, and each step is
    /// keccak256(abi.encode(previous, tag, value)), with the tag 1 for a leaf and 2 for a serial.
    /// Since version 2.
    function ledgerHash() external view returns (bytes32);
}
