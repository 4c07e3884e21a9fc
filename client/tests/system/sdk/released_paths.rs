//! Every public path of the first release. The test is that this file compiles.

#![expect(unused_imports)]

use fairtradex::abi::{
    Commit as _, Event as _, Market as _, Order as _, Params as _, Phase as _, Revert as _,
    Spend as _, State as _,
};
use fairtradex::arbitrum::{ARB_WASM as _, ArbWasm as _, time_left as _};
use fairtradex::audit::Audit as _;
use fairtradex::book::{
    BookError as _, BookFile as _, MAX_CELL_BYTES as _, MAX_FILE_BYTES as _, MAX_ROW_BYTES as _,
    MAX_ROWS as _, Problem as _, Row as _,
};
use fairtradex::chain::{
    Block as _, Call as _, Chain as _, ChainError as _, DEFAULT_TIMEOUT as _, Sender as _,
};
use fairtradex::cli::main as _;
use fairtradex::demo::{
    Gas as _, Options as _, Played as _, SAMPLE_BOOK as _, Step as _, Usage as _, play as _,
};
use fairtradex::deploy::{
    Config as _, Job as _, Plan as _, Step as _, cache_program as _, check_params as _,
    exchange as _, fund as _, is_local as _, mint as _, test_token as _,
};
use fairtradex::deployment::{Deployment as _, Edition as _, key_hash as _};
use fairtradex::encoding::{Domain as _, rank as _, seed as _};
use fairtradex::exchange::{Exchange as _, View as _};
use fairtradex::files::{
    MAX_TEXT_BYTES as _, Versioned as _, lock as _, read as _, read_text as _, write as _,
};
use fairtradex::http::{client as _, host as _, parse_url as _, read_body as _};
use fairtradex::keeper::{Duty as _, Keeper as _, Standby as _, keep_alive as _};
use fairtradex::ledger::{Ledger as _, Round as _, Spending as _};
use fairtradex::local::{LocalChain as _, Options as _};
use fairtradex::maker::{
    Feed as _, Maker as _, Opening as _, Origin as _, PriceSource as _, Report as _, Spread as _,
    Status as _, Strategy as _, unfinished_markets as _,
};
use fairtradex::progress::{Level as _, Progress as _};
use fairtradex::relayer::api::{
    COMMITS as _, CommitRequest as _, JOB as _, Job as _, JobState as _, Refusal as _, STATUS as _,
    Status as _, Terms as _, WITHDRAWALS as _, WireSpend as _, WithdrawalRequest as _,
};
use fairtradex::relayer::{
    Config as _, Limits as _, Relayer as _, RemoteRelayer as _, Routes as _,
};
use fairtradex::report::Report as _;
use fairtradex::simulate::{
    Experiment as _, Model as _, Results as _, SimulationError as _, Study as _,
};
use fairtradex::token::Token as _;
use fairtradex::trader::{Request as _, Trader as _, limit_from_slippage as _};
use fairtradex::units::{
    Atoms as _, Scale as _, UnitError as _, format_amount as _, format_width as _,
    parse_amount as _, parse_width as _,
};
use fairtradex::wallet::{
    Intent as _, Keys as _, Memo as _, NoteStatus as _, OwnNote as _, Seed as _, Stage as _,
    Trade as _, Wallet as _, unfinished_orders as _,
};
use fairtradex::{auction as _, circuits as _};
