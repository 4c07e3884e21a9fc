//! Against signatures that quicknet really published, and against tlock-js in both directions.

use std::path::Path;
use std::process::Command;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use fairtradex_timelock::{
    Error, LocalNetwork, Network, OVERHEAD_BYTES, decrypt, encrypt, from_age, to_age,
};
use serde_json::{Value, json};

const PUBLISHED: [(u64, &str); 3] = [
    (
        42,
        "95a9f9f5b231b7714de1553105d8ffdf3dcda24cfdb1e689319bccf79a9c8ce430a91b811fbfaf763900bc998b5d686a",
    ),
    (
        1_000,
        "b44679b9a59af2ec876b1a6b1ad52ea9b1615fc3982b19576350f93447cb1125e342b73a8dd2bacbe47e4b6b63ed5e39",
    ),
    (
        12_040_883,
        "929906c959032ab363c9f26570d215d66f5c06cb0c44fe508c12bb5839f04ec895bb6868e5b9ff13ab289bdb5266b394",
    ),
];

/// For each case it decrypts our file, and encrypts the same message itself. Its client of drand is a
/// stand-in that holds the one signature, so nothing is fetched, and quicknet's description is tlock-js's own.
const TLOCK_JS: &str = "const t = require('tlock-js'), hash = require('crypto').createHash; console.log = () => {};
    Promise.all(JSON.parse(process.argv[1]).map(async ({round, signature, file, message}) => {
        const randomness = hash('sha256').update(signature, 'hex').digest('hex');
        const client = {options: {}, chain: () => ({info: async () => t.defaultChainInfo}), get: async () => ({round, signature, randomness})};
        const opened = await t.timelockDecrypt(Buffer.from(file, 'base64').toString('binary'), client);
        return {opened: opened.toString('base64'), armored: await t.timelockEncrypt(round, Buffer.from(message, 'base64'), client)};
    })).then(results => process.stdout.write(JSON.stringify(results)))";

fn bytes(hex: &str) -> Vec<u8> {
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect()
}

#[test]
fn a_quicknet_signature_verifies_for_its_own_round_and_network_only() {
    let (quicknet, local) = (Network::quicknet(), LocalNetwork::default());
    for (round, signature) in PUBLISHED {
        let signature = bytes(signature);
        assert_eq!(quicknet.verify(round, &signature).unwrap().round(), round);
        assert_eq!(quicknet.verify(round + 1, &signature), Err(Error::InvalidSignature));
        assert_eq!(local.network().verify(round, &signature), Err(Error::InvalidSignature));
        assert_eq!(quicknet.verify(round, &local.sign(round)), Err(Error::InvalidSignature));
    }
}

#[test]
fn no_changed_bit_and_no_other_length_of_a_signature_verifies() {
    let (quicknet, (round, signature)) = (Network::quicknet(), PUBLISHED[0]);
    let signature = bytes(signature);
    for bit in 0..8 * signature.len() {
        let mut changed = signature.clone();
        changed[bit / 8] ^= 1 << (bit % 8);
        assert!(quicknet.verify(round, &changed).is_err(), "bit {bit}");
    }
    let zero_point = [&[0xc0][..], &[0; 47]].concat();
    for other in [&[][..], &signature[..47], &[&signature[..], &[0]].concat(), &zero_point] {
        assert!(quicknet.verify(round, other).is_err());
    }
}

#[test]
fn a_network_needs_a_real_key_and_a_period() {
    let (key, mut zero_point) = (Network::quicknet().public_key(), [0; 96]);
    zero_point[0] = 0xc0;
    assert_eq!(Network::new([0; 32], &zero_point, 1, 3), Err(Error::InvalidPublicKey));
    assert_eq!(Network::new([0; 32], &[0xff; 96], 1, 3), Err(Error::InvalidPublicKey));
    assert_eq!(Network::new([0; 32], &key, 1, 0), Err(Error::ZeroPeriod));
}

#[test]
fn rounds_and_times_agree_on_both_sides_of_every_second() {
    let quicknet = Network::quicknet();
    let genesis = quicknet.genesis_time();
    assert_eq!([1, 1_000].map(|round| quicknet.time_of(round)), [1_692_803_367, 1_692_806_364]);
    assert_eq!((quicknet.round_at(genesis - 1), quicknet.first_round_from(0)), (0, 1));
    for time in genesis + 1..genesis + 50 {
        let (newest, first) = (quicknet.round_at(time), quicknet.first_round_from(time));
        assert!(quicknet.time_of(newest) <= time && time < quicknet.time_of(newest + 1));
        assert!(quicknet.time_of(first - 1) < time && time <= quicknet.time_of(first));
    }
    assert_eq!(quicknet.time_of(u64::MAX), u64::MAX);
}

#[test]
fn a_ciphertext_opens_only_whole_and_only_with_its_own_beacon() {
    let local = LocalNetwork::default();
    let network = local.network();
    let [beacon, next] = [7, 8].map(|round| network.verify(round, &local.sign(round)).unwrap());
    let message = b"ends in zeros\0\0\0";
    let ciphertext = encrypt(network, 7, message);

    assert_eq!(ciphertext.len(), message.len() + OVERHEAD_BYTES);
    assert_ne!(ciphertext, encrypt(network, 7, message));
    assert_eq!(decrypt(network, &beacon, &ciphertext).unwrap(), message);
    assert_eq!(decrypt(network, &next, &ciphertext), Err(Error::InvalidCiphertext));
    for at in 0..ciphertext.len() {
        let mut changed = ciphertext.clone();
        changed[at] ^= 1 << (at % 8);
        assert!(decrypt(network, &beacon, &changed).is_err(), "byte {at}");
        assert!(decrypt(network, &beacon, &ciphertext[..at]).is_err(), "length {at}");
    }
}

#[test]
fn an_age_file_of_another_network_or_shape_is_refused() {
    let quicknet = Network::quicknet();
    let ciphertext = encrypt(&quicknet, 42, b"\n--- \n");
    let file = to_age(&quicknet, 42, &ciphertext).unwrap();

    assert_eq!(from_age(&quicknet, &file).unwrap(), (42, ciphertext));
    assert_eq!(from_age(LocalNetwork::default().network(), &file), Err(Error::InvalidAgeFile));
    assert_eq!(from_age(&quicknet, &file[1..]), Err(Error::InvalidAgeFile));
    assert_eq!(from_age(&quicknet, &file[..300]), Err(Error::InvalidAgeFile));
}

#[test]
fn tlock_js_opens_what_we_encrypt_and_we_open_what_it_does() {
    let quicknet = Network::quicknet();
    // One draw of tlock's scalar in ten is rejected, so this many cases nearly always meet that.
    let cases = PUBLISHED.iter().cycle().take(18).zip(0_u8..);
    let cases: Vec<_> = cases
        .map(|(&(round, signature), seed)| {
            // An envelope's length, with zeros at the end.
            let message: [u8; 186] =
                std::array::from_fn(|at| if at < 180 { seed ^ at as u8 } else { 0 });
            (round, signature, message)
        })
        .collect();
    let input = cases.iter().map(|(round, signature, message)| {
        let file = to_age(&quicknet, *round, &encrypt(&quicknet, *round, message)).unwrap();
        let [file, message] = [&file[..], message].map(|bytes| BASE64.encode(bytes));
        json!({"round": round, "signature": signature, "file": file, "message": message})
    });

    let output = Command::new("node")
        .current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."))
        .args(["-e", TLOCK_JS, &Value::from_iter(input).to_string()])
        .output()
        .expect("Node.js is installed");

    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let results: Vec<Value> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(results.len(), cases.len());
    for ((round, signature, message), result) in cases.iter().zip(&results) {
        assert_eq!(result["opened"], BASE64.encode(message));
        let armored = result["armored"].as_str().unwrap().lines();
        let file = BASE64.decode(String::from_iter(armored.filter(|line| !line.starts_with('-'))));
        let (stated, ciphertext) = from_age(&quicknet, &file.unwrap()).unwrap();
        let beacon = quicknet.verify(*round, &bytes(signature)).unwrap();
        assert_eq!(stated, *round);
        assert_eq!(decrypt(&quicknet, &beacon, &ciphertext).unwrap(), message);
    }
}
