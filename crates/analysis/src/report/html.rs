//! A report as one page that needs no other file, script or network.

use fairtradex_auction::{MAX_MARKETS, MAX_ORDERS, MaxWidth, Outcome, Side};
use fairtradex_protocol::text::escaped;
use fairtradex_protocol::units::format_width;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::chart::Chart;
use super::{Curves, Line, Report, describe, rule_name};
use crate::book::side_name;

/// Enough for every row of the fullest round that a chain allows.
const MAX_ROWS: usize = MAX_ORDERS + 2 * MAX_MARKETS;
/// Text in a chart shrinks with it, so a phone gets a drawing of its own.
const CHART_SIZES: [(&str, (u32, u32)); 2] = [("wide", (960, 400)), ("narrow", (370, 320))];
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

impl Report {
    /// A self-contained page: the curves, the fills, and why any order did not trade.
    pub fn html(&self, title: &str) -> String {
        let title = escaped(title);
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content=(POLICY);
                    title { (title) }
                    style { (PreEscaped(include_str!("page.css"))) }
                }
                body {
                    header { p { "FairTraDEX auction report" } h1 { (title) } }
                    main {
                        (self.summary())
                        @if self.fills.is_empty() {
                            section { p { "The book is empty." } }
                        } @else {
                            (self.figure()) (self.outcome_key()) (self.fills_table())
                        }
                    }
                }
            }
        };
        page.into_string()
    }

    fn summary(&self) -> Markup {
        let price = self.price.map(|price| self.book.scale().format_price(price));
        html! {
            dl.summary {
                div {
                    dt { "Clearing price" }
                    @if let Some(price) = &price {
                        dd { (price) } dd { (self.quote) " per " (self.base) }
                    } @else {
                        dd { "No trade" } dd { "Every order is refunded" }
                    }
                }
                div {
                    dt { "Volume" }
                    dd { (self.volume(Side::Buy)) } dd { "for " (self.volume(Side::Sell)) }
                }
                div {
                    dt { "Winning market" }
                    @if let Some((maker, market)) = self.maker().zip(self.market()) {
                        dd { (escaped(maker)) } dd { (market) }
                    } @else {
                        dd { "None" } dd { "No maker showed a market" }
                    }
                }
            }
        }
    }

    fn figure(&self) -> Markup {
        html! {
            section {
                h2 { "Demand and supply" }
                @if let Some(chart) = self.chart() {
                    ul.legend {
                        li.demand { "Demand" }
                        li.supply { "Supply" }
                        @if chart.band.is_some() { li.band { "Winning market" } }
                        @if chart.mark.is_some() { li.mark { "Clearing price" } }
                    }
                    @for (class, size) in CHART_SIZES {
                        div.(class) role="img" aria-label="Demand and supply against price" {
                            @match chart.svg(size) {
                                Ok(svg) => (PreEscaped(svg)),
                                Err(error) => (error),
                            }
                        }
                    }
                    p.note {
                        "The orders that took part and accept each price. Everyone trades at "
                        "the one price where the most changes hands."
                    }
                } @else {
                    p.note { "No order took part, so there are no curves." }
                }
            }
        }
    }

    fn outcome_key(&self) -> Markup {
        let mut counts: Vec<(Outcome, usize)> = Vec::new();
        for line in self.lines() {
            match counts.iter_mut().find(|(outcome, _)| *outcome == line.outcome) {
                Some((_, count)) => *count += 1,
                None => counts.push((line.outcome, 1)),
            }
        }
        counts.sort_by_key(|&(outcome, _)| outcome as u8);
        html! {
            section {
                h2 { "What traded, and why the rest did not" }
                ul.outcomes {
                    @for (outcome, count) in counts {
                        @let [.., reason] = describe(outcome);
                        li {
                            span { (badge(outcome)) }
                            b { (count) @if count == 1 { " order" } @else { " orders" } }
                            span { (reason) }
                        }
                    }
                }
                p.note {
                    "Cleared by rule " (rule_name(self.rule))
                    @if let Some(makers) = self.makers_in_book() { ": " (makers) }
                    "."
                }
            }
        }
    }

    fn fills_table(&self) -> Markup {
        html! {
            section {
                h2 { "Fills" }
                @if self.fills.len() > MAX_ROWS {
                    p.note {
                        "The first " (MAX_ROWS) " of " (self.fills.len()) " rows. "
                        "The text and JSON reports list them all."
                    }
                }
                table {
                    thead { tr {
                        th { "Id" } th { "Order" } th.n { "Limit" } th.n { "Spent" }
                        th.n { "Received" } th { "Outcome" }
                    } }
                    tbody { @for line in self.lines().take(MAX_ROWS) { (self.table_row(&line)) } }
                }
            }
        }
    }

    fn table_row(&self, Line { id, role, order, fill, outcome }: &Line) -> Markup {
        let amount =
            |side, atoms| html! { (self.tokens(side, atoms)) " " i { (self.symbol(side)) } };
        let traded = |label: &str, side, atoms| {
            html! { td.n.zero[atoms == 0] data-label=(label) { span { (amount(side, atoms)) } } }
        };
        html! {
            tr {
                td.id { (escaped(id)) " " small { (role) } }
                td data-label="Order" { span {
                    b.(side_name(order.side)) { (side_name(order.side)) }
                    @if order.side == Side::Buy { " for " } @else { " " }
                    (amount(order.side, order.amount))
                } }
                td.n data-label="Limit" { span {
                    (self.book.scale().format_limit(order.limit))
                    @if order.max_width != MaxWidth::ANY {
                        " " small { "max width " (format_width(order.max_width)) " bps" }
                    }
                } }
                (traded("Spent", order.side, fill.spent))
                (traded("Received", order.side.opposite(), fill.received))
                td.outcome { (badge(*outcome)) }
            }
        }
    }

    fn chart(&self) -> Option<Chart> {
        let Curves { demand, supply, market, clearing } = self.curves()?;
        Some(Chart {
            x_label: format!("price, {} per {}", self.quote, self.base),
            y_label: format!("value, {}", self.quote),
            lines: vec![("demand".into(), demand), ("supply".into(), supply)],
            band: market.map(|(bid, offer)| bid..offer),
            mark: clearing,
            ..Chart::default()
        })
    }
}

fn badge(outcome: Outcome) -> Markup {
    let [key, label, _] = describe(outcome);
    html! { span.badge.(key) { (label) } }
}
