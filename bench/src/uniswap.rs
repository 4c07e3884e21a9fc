//! Uniswap's own compiled pools and routers, from npm, holding the paper's reserves of a fixture's tokens.

use alloy::primitives::aliases::{I24, U24, U160};
use alloy::primitives::{Address, U256};
use alloy::sol_types::{SolCall, SolValue};
use anyhow::Result;
use fairtradex::abi::IERC20::approveCall;
use fairtradex::chain::Call;
use fairtradex_harness::Fixture;
use fairtradex_harness::contracts::{BASE, QUOTE, TOOLSMITH};
use fairtradex_harness::packages::creation_code;

use super::pair::{ETH, POOL_ETH, POOL_USDC, USDC};
use super::solo::used;

/// The fee of the pool that the paper names, 0.3%, in v3's units.
const V3_FEE: u32 = 3_000;
/// The last tick that such a pool can use.
const V3_LAST_TICK: i32 = 887_220;
/// Stands for the wrapped native coin, which a swap of two tokens never touches.
const UNUSED: Address = Address::repeat_byte(0xee);

alloy::sol! {
    function addLiquidity(
        address tokenA, address tokenB, uint256 amountA, uint256 amountB,
        uint256 minA, uint256 minB, address to, uint256 deadline
    );
    function swapExactTokensForTokens(
        uint256 amountIn, uint256 amountOutMin, address[] path, address to, uint256 deadline
    );

    struct Position {
        address token0; address token1; uint24 fee; int24 tickLower; int24 tickUpper;
        uint256 amount0; uint256 amount1; uint256 min0; uint256 min1; address to; uint256 deadline;
    }
    struct Swap {
        address tokenIn; address tokenOut; uint24 fee; address to; uint256 deadline;
        uint256 amountIn; uint256 amountOutMin; uint160 sqrtPriceLimitX96;
    }
    function createAndInitializePoolIfNecessary(
        address token0, address token1, uint24 fee, uint160 sqrtPriceX96
    );
    function mint(Position position);
    function exactInputSingle(Swap swap);
}

/// A v2 or v3 router, with one pool behind it.
#[derive(Clone, Copy)]
pub enum Router {
    V2(Address),
    V3(Address),
}

impl Router {
    pub async fn v2(fixture: &Fixture) -> Result<Self> {
        let factory =
            create(fixture, "v2-core/build/UniswapV2Factory", TOOLSMITH.abi_encode()).await?;
        let arguments = (factory, UNUSED).abi_encode();
        let router = create(fixture, "v2-periphery/build/UniswapV2Router02", arguments).await?;
        let (quote, base) = reserves();
        let deposit = (QUOTE, BASE, quote, base, quote, base, TOOLSMITH, U256::MAX);
        approve(fixture, TOOLSMITH, router).await;
        send(fixture, router, addLiquidityCall::new(deposit)).await;
        Ok(Self::V2(router).break_in(fixture).await)
    }

    /// The liquidity spans every price, so no swap pays for crossing a tick.
    pub async fn v3(fixture: &Fixture) -> Result<Self> {
        let artifact = |package: &str, name: &str| {
            format!("v3-{package}/artifacts/contracts/{name}.sol/{name}")
        };
        let factory = create(fixture, &artifact("core", "UniswapV3Factory"), Vec::new()).await?;
        let arguments = (factory, UNUSED).abi_encode();
        let router = create(fixture, &artifact("periphery", "SwapRouter"), arguments).await?;
        let manager = artifact("periphery", "NonfungiblePositionManager");
        let manager = create(fixture, &manager, (factory, UNUSED, UNUSED).abi_encode()).await?;

        let ((quote, base), fee) = (reserves(), U24::from(V3_FEE));
        let root_price = (base.wrapping_shl(128) / quote).root(2).wrapping_shl(32);
        let pool = (QUOTE, BASE, fee, root_price.to());
        send(fixture, manager, createAndInitializePoolIfNecessaryCall::new(pool)).await;
        let position = Position {
            token0: QUOTE,
            token1: BASE,
            fee,
            tickLower: I24::try_from(-V3_LAST_TICK)?,
            tickUpper: I24::try_from(V3_LAST_TICK)?,
            amount0: quote,
            amount1: base,
            min0: U256::ZERO,
            min1: U256::ZERO,
            to: TOOLSMITH,
            deadline: U256::MAX,
        };
        approve(fixture, TOOLSMITH, manager).await;
        send(fixture, manager, mintCall { position }).await;
        Ok(Self::V3(router).break_in(fixture).await)
    }

    /// Funds `account`, who approves the router.
    pub async fn admit(self, fixture: &Fixture, account: Address) {
        let (Self::V2(router) | Self::V3(router)) = self;
        approve(fixture, account, router).await;
    }

    /// A swap of `amount` of the first token for at least `least` of the second.
    pub fn swap(self, path: [Address; 2], amount: u128, least: u128, to: Address) -> Call {
        let (amount, least, deadline) = (U256::from(amount), U256::from(least), U256::MAX);
        match self {
            Self::V2(router) => {
                let swap = (amount, least, path.to_vec(), to, deadline);
                Call::new(router, swapExactTokensForTokensCall::new(swap))
            }
            Self::V3(router) => {
                let swap = Swap {
                    tokenIn: path[0],
                    tokenOut: path[1],
                    fee: U24::from(V3_FEE),
                    to,
                    deadline,
                    amountIn: amount,
                    amountOutMin: least,
                    sqrtPriceLimitX96: U160::ZERO,
                };
                Call::new(router, exactInputSingleCall { swap })
            }
        }
    }

    /// A pool's first swap pays for filling empty slots, so one of a single USDC is made here.
    async fn break_in(self, fixture: &Fixture) -> Self {
        self.admit(fixture, TOOLSMITH).await;
        fixture.warp(fixture.head().await.timestamp + 1).await;
        used(fixture.transact(TOOLSMITH, self.swap([QUOTE, BASE], USDC, 0, TOOLSMITH)).await);
        fixture.warp(fixture.head().await.timestamp + 1).await;
        self
    }
}

fn reserves() -> (U256, U256) {
    (U256::from(POOL_USDC * USDC), U256::from(POOL_ETH * ETH))
}

async fn create(fixture: &Fixture, artifact: &str, arguments: Vec<u8>) -> Result<Address> {
    let code = [creation_code(&format!("@uniswap/{artifact}"), None)?, arguments].concat();
    Ok(fixture.create_from(code).await)
}

async fn approve(fixture: &Fixture, owner: Address, spender: Address) {
    fixture.fund(owner).await;
    for token in [QUOTE, BASE] {
        let call = Call::new(token, approveCall { spender, amount: U256::MAX });
        fixture.transact(owner, call).await.succeeds();
    }
}

async fn send(fixture: &Fixture, to: Address, call: impl SolCall) {
    fixture.transact(TOOLSMITH, Call::new(to, call)).await.succeeds();
}
