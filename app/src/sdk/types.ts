// What crosses between the page and `crates/web`. Every `Amount` is exact, in whole tokens.

export type Amount = string;
export type Side = "buy" | "sell";

export interface Failure {
  code: string | null;
  message: string;
}

export interface Terms {
  is_local: boolean;
  prepays: boolean;
  has_envelopes: boolean;
  key: string;
  is_key_trusted: boolean;
  escrow: Amount;
  max_sell: Amount;
  relayer_fee: Amount;
  resolver_fee: Amount;
  note_fee: Amount;
  note_fees: Amount;
  reveal_fee: Amount;
  trade_cost: Amount;
}

export interface Market {
  round: number;
  phase: "idle" | "commit" | "reveal" | "settle";
  window: number;
  seconds_left: number | null;
  orders: number;
  markets: number;
  live_notes: number;
  last_price: Amount | null;
  limits: Record<Side, Amount | null>;
}

export interface Holdings {
  owner: string;
  quote: Amount;
  base: Amount;
  native: Amount;
  covers_escrow: boolean;
  is_approved: boolean;
  credits: { symbol: string; amount: Amount }[];
  prepaid: Amount;
  prepaid_trades: number | null;
}

export interface Note {
  position: number;
  status: "new" | "live" | "in_use" | "traded" | "withdrawn";
}

export interface Order {
  note: number;
  round: number | null;
  time: string | null;
  owner: string;
  side: Side;
  amount: Amount;
  spent_token: string;
  received_token: string;
  limit: Amount;
  max_width_bps: string;
  status: "uncommitted" | "sealed" | "revealed" | "settled" | "forfeited";
  detached: boolean;
  price: Amount | null;
  spent: Amount | null;
  received: Amount | null;
  outcome: string | null;
  explanation: string | null;
}

/** The SDK's `OrderStep`. */
export type Step =
  | { step: "signing" | "placed" | "awaiting_round" | "awaiting_checkpoint" | "proving" }
  | { step: "committing" | "committed" | "envelope_sent" | "safe_to_leave" }
  | { step: "must_stay"; code: string; reason: string }
  | { step: "revealing"; by_owner: boolean }
  | { step: "awaiting_keeper" | "revealed" | "finished" };

export interface Stake {
  escrow: string | null;
  reveal_by: number | null;
  /** Whether it belongs to the phrase that is unlocked. */
  is_unlocked: boolean;
}

export interface Vault {
  exists: boolean;
  stakes: Stake[];
}

export interface Form {
  side: Side;
  amount: string;
  limit: string;
  max_width_bps: string;
  renew: boolean;
  sign_later: boolean;
}

/** The least that a full fill receives, and what is wrong with each field. */
export interface Preview {
  least: Amount | null;
  amount: string | null;
  limit: string | null;
  max_width_bps: string | null;
}

export interface Round {
  round: number;
  time: string | null;
  price: Amount | null;
  orders: number;
  markets: number;
}

export type Point = [x: number, y: number];

export interface Curves {
  demand: Point[];
  supply: Point[];
  market: [bid: number, offer: number] | null;
  clearing: Point | null;
}

export interface Audit {
  round: number;
  price: Amount | null;
  curves: Curves | null;
  fills: {
    account: string;
    is_maker: boolean;
    side: Side;
    limit: Amount;
    spent: Amount;
    received: Amount;
    outcome: string;
  }[];
  forfeited: number;
  discrepancies: string[];
}

export type Transaction =
  | { action: "faucet" | "approve" | "take_back" }
  | { action: "claim"; recipient: string }
  | { action: "register" | "top_up"; trades: number }
  | { action: "withdraw"; position: number; recipient: string };

type None = Record<string, never>;

/** Each command's arguments and result. */
export interface Commands {
  connect: [None, Terms];
  check_code: [None, null];
  load_prover: [None, null];
  vault: [None, Vault];
  new_phrase: [None, string];
  save_phrase: [{ phrase: string; password: string }, null];
  unlock: [{ password: string }, null];
  show_phrase: [{ password: string }, string];
  set_owner: [{ owner: "throwaway" | { wallet: string } | null }, null];
  preview: [Form, Preview];
  place: [Form, number];
  allow_keeping: [{ note: number }, null];
  costs: [{ trades: number }, { prepaid: Amount; with_note: Amount }];
  read_history: [None, null];
  history_csv: [None, string];
  rounds: [{ count: number }, Round[]];
  audit: [{ round: number }, Audit];
  transact: [Transaction, null];
}

export type SdkEvent =
  | { topic: "market"; value: Market }
  | { topic: "holdings"; value: Holdings }
  | { topic: "portfolio"; value: { notes: Note[]; orders: Order[]; foreign: Failure | null } }
  | { topic: "step"; value: { note: number; step: Step } }
  | { topic: "unplaced"; value: { order: Order; failure: Failure } }
  | { topic: "trouble"; value: Failure | null }
  | { topic: "progress"; value: Failure & { level: "waiting" | "step" | "warning" } };

type Hex = `0x${string}`;

export interface TypedData {
  domain: { name: string; version: string; chainId: Hex; verifyingContract: Hex };
  types: Record<string, { name: string; type: string }[]>;
  primaryType: string;
  message: Record<string, unknown>;
}

export type WalletRequest = { from: Hex } & (
  | { kind: "signature"; data: TypedData }
  | { kind: "transaction"; data: { to: Hex; input: Hex; value: Hex; gas: Hex; nonce: Hex } }
);

/** `refused` promises that nothing was signed. After `failed`, a transaction may have been sent. */
export type WalletAnswer = { done: string } | { refused: string } | { failed: string };
