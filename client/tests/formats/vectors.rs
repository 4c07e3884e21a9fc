//! The test vectors that docs/wallet-format.md gives to the authors of other wallets.

use alloy::primitives::{Address, B256, FixedBytes, U256, U512};
use fairtradex::abi::SignedOrder;
use fairtradex::auction::{Limit, MaxWidth, Order, Side};
use fairtradex::circuits::{Circuit, Note, poseidon};
use fairtradex::encoding::Domain;
use fairtradex::wallet::{Intent, Keys, Memo, Seed, renewal_index};
use serde::Deserialize;
use serde::de::DeserializeOwned;

const PAGE: &str = include_str!("../../../docs/wallet-format.md");

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Vectors {
    mnemonic: String,
    chain_id: u64,
    exchange: Address,
    account: Address,
    fingerprint: FixedBytes<4>,
    notes: [NoteVector; 4],
    order: OrderVector,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct NoteVector {
    index: u32,
    k: U256,
    r: U256,
    leaf: U256,
    serial: U256,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct OrderVector {
    round: u64,
    amount: u128,
    limit: u64,
    max_width: u32,
    plaintext: FixedBytes<48>,
    memo: Memo,
    salt: B256,
    order_hash: B256,
    relayer: Address,
    expiry: u64,
    commit_binding: U256,
    fee: u128,
    reveal_digest: B256,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SemaphoreVector {
    index: u32,
    secret: U256,
    leaf: U256,
    serial: U256,
}

/// The page's JSON block with this number, from 0.
fn block<T: DeserializeOwned>(number: usize) -> T {
    let rest = PAGE.split("```json").nth(number + 1).expect("the page has that JSON block");
    serde_json::from_str(rest.split_once("```").expect("the block ends").0).unwrap()
}

#[test]
fn the_code_gives_the_manuals_notes_for_semaphores_key() {
    let (page, vectors): (Vectors, [SemaphoreVector; 3]) = (block(0), block(1));
    let domain = Domain { chain_id: page.chain_id, exchange: page.exchange };
    let keys = Keys::new(&Seed::from_phrase(&page.mnemonic).unwrap(), domain);
    let keys = keys.for_circuit(Circuit::Semaphore);
    for vector in vectors {
        let note = keys.note(vector.index);
        assert_eq!((note.leaf(), note.serial()), (vector.leaf, vector.serial));
        assert_eq!(Note::semaphore(&U512::from(vector.secret).to_be_bytes()).leaf(), vector.leaf);
    }
}

#[test]
fn the_code_gives_the_vectors_in_the_manual() {
    let page: Vectors = block(0);
    let seed = Seed::from_phrase(&page.mnemonic).unwrap();
    let domain = Domain { chain_id: page.chain_id, exchange: page.exchange };
    let (keys, owner) = (Keys::new(&seed, domain), page.account);

    assert_eq!(seed.account().unwrap().address(), owner);
    assert_eq!(keys.fingerprint(), page.fingerprint);
    for vector in &page.notes {
        let note = keys.note(vector.index);
        assert_eq!((note.leaf(), note.serial()), (vector.leaf, vector.serial));
        // A note never shows its secrets, so they are checked through its leaf.
        assert_eq!(poseidon(vector.k, vector.r), note.leaf());
    }
    let [_, spent, renewal, second_renewal] = &page.notes;
    assert_eq!(renewal_index(spent.index), Some(renewal.index));
    assert_eq!(renewal_index(renewal.index), Some(second_renewal.index));

    let vector = &page.order;
    let order = Order {
        side: Side::Buy,
        amount: vector.amount,
        limit: Limit::from_ticks(vector.limit).unwrap(),
        max_width: MaxWidth::from_ppm(vector.max_width),
    };
    let (packed, flags) = vector.plaintext.0.split_at(Order::PACKED_LEN);
    assert_eq!(packed, order.pack(owner.into()).as_slice());
    assert_eq!(flags, [1_u8, 0, 0].as_slice());
    assert_eq!(keys.decrypt(&vector.memo), Some(Intent { order, owner, renew: true }));

    let reveal = keys.reveal(spent.serial, &order, &vector.memo);
    assert_eq!(reveal.salt, vector.salt);
    let hash = domain.order_hash(vector.round, owner, &reveal);
    assert_eq!(hash, vector.order_hash);
    let memo = [&vector.memo.0[..32], &vector.memo.0[32..]].map(B256::from_slice);
    let binding = domain.commit_binding(vector.round, hash, memo, vector.relayer, vector.expiry);
    assert_eq!(binding, vector.commit_binding);

    let signed = SignedOrder {
        owner,
        order: reveal,
        newLeaf: renewal.leaf,
        fee: vector.fee,
        signature: Default::default(),
    };
    assert_eq!(domain.order_reveal_digest(&signed.message()), vector.reveal_digest);
}
