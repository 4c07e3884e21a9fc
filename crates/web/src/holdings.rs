//! What an account holds. The same is read whatever orders it has.

use alloy::primitives::{Address, U256};
use anyhow::Result;
use fairtradex_sdk::exchange::{Exchange, View};
use fairtradex_sdk::token::Token;
use serde_json::{Value, json};

use crate::market::cost_of;

pub async fn read(exchange: &Exchange, view: &View, owner: Address) -> Result<Value> {
    let (chain, deployment, params) = (exchange.chain(), exchange.deployment(), exchange.params());
    let (mut balances, mut credits) = (Vec::new(), Vec::new());
    for token in deployment.assets() {
        balances.push(token.balance(chain, owner).await?);
        let credit = exchange.credit(view, owner, token.address).await?;
        if !credit.is_zero() {
            credits.push(json!({ "symbol": token.symbol, "amount": token.format(credit) }));
        }
    }
    let mut is_approved = true;
    for (token, most) in
        [(&deployment.quote, params.clientEscrow), (&deployment.base, params.maxSell)]
    {
        is_approved &= token.allowance(chain, owner, deployment.address).await? >= U256::from(most);
    }
    let (prepaid, native) = (exchange.prepaid(view, owner).await?, Token::native());
    let trades = prepaid.checked_div(cost_of(exchange, 1));
    Ok(json!({
        "owner": owner.to_string(),
        "quote": deployment.quote.format(balances[0]),
        "base": deployment.base.format(balances[1]),
        "native": native.format(balances[2]),
        "covers_escrow": balances[0] >= U256::from(params.clientEscrow) && balances[2] > params.note_fees(),
        "is_approved": is_approved,
        "credits": credits,
        "prepaid": native.format(prepaid),
        "prepaid_trades": trades.map(|trades| trades.saturating_to::<u32>()),
    }))
}
