//! Traits and names of the first release that moving code between crates could lose. Most of this is
//! checked by compiling it.

use std::panic::{RefUnwindSafe, UnwindSafe};

use clap::{Args, ValueEnum};
use fairtradex::chain::{Call, Chain, Sender};
use fairtradex::deployment::Edition;
use fairtradex::exchange::{Exchange, View};
use fairtradex::keeper::{Keeper, Standby};
use fairtradex::ledger::Ledger;
use fairtradex::maker::{Maker, Opening, PriceSource, Strategy};
use fairtradex::progress::Progress;
use fairtradex::relayer::{Limits, Relayer, RemoteRelayer};
use fairtradex::simulate::Experiment;
use fairtradex::trader::{Request, Trader};
use fairtradex::wallet::{Keys, OwnNote, Seed, Wallet};

#[test]
fn clap_still_reads_the_released_types() {
    assert_eq!(Edition::from_str("stylus", false), Ok(Edition::Stylus));
    assert_eq!(Experiment::from_str("lone-maker", false), Ok(Experiment::LoneMaker));
    let command = Limits::augment_args(clap::Command::new("relayer"));
    assert_eq!(
        command.get_matches_from(["relayer", "--max-body", "7"]).get_one("max_body"),
        Some(&7_usize)
    );
}

const _: fn(&Seed, fairtradex::encoding::Domain) -> Keys = Keys::new;

fn send(_: impl Send) {}
fn shared<T: Send + Sync + Unpin>() {}
fn unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}

const _: fn() = || {
    shared::<(Chain, Sender, Exchange, View, Wallet, Trader, Maker, Keeper, Standby)>();
    shared::<(Relayer, RemoteRelayer, Progress)>();
    unwind_safe::<(View, Wallet, Ledger, Keys, Seed)>();
};

const _: fn(&Trader, &Request, &OwnNote, &RemoteRelayer, &Seed) =
    |trader, request, note, relayer, seed| {
        let (exchange, owner) = (trader.exchange(), trader.owner());
        let (deployment, chain) = (exchange.deployment(), exchange.chain());
        send((Chain::connect(""), owner.send(Call::default()), exchange.patience()));
        send(Exchange::connect(chain.clone(), deployment.clone(), None, Progress::default()));
        send((exchange.sync(), exchange.pause(), exchange.claim(owner, owner.address())));
        send((trader.trade(request), trader.resume(), trader.register(), trader.reveal(0)));
        send((trader.withdraw(note, owner.address()), trader.relay(0, relayer)));
        send((relayer.terms(deployment.domain()), Keys::new(seed, deployment.domain())));
    };

const _: fn(&Maker, &Strategy, &PriceSource, &Keeper, &mut Standby, &View) =
    |maker, strategy, source, keeper, standby, view| {
        send((
            maker.run(strategy, Opening::ByAnyone, None, async {}, |_| ()),
            maker.reveal(),
            source.read(),
        ));
        send((keeper.run(Default::default(), |_, _| ()), keeper.catch_up(), keeper.wake_chain()));
        send(standby.watch_round(view));
    };
