//! Everything that needs no chain: units, books, reports and the simulation.

mod audit;
mod books;
mod clear;
mod coalition;
mod fuzz;
mod mnemonics;
mod report;
mod simulate;
mod units;
mod usage;

use std::io::Write;
use std::process::{Command, Output, Stdio};

use fairtradex::book::{BookError, BookFile};
use fairtradex::units::Scale;
use fairtradex_harness::assert_has;

const HEADER: &str = "id,role,side,amount,price,max_width_bps\n";
const BOOK: &str = "id,role,side,amount,price,max_width_bps
alice,client,buy,5000,market,30
bob,client,sell,2.5,1538.00,any
m1,maker,buy,100000,1539.50,
m1,maker,sell,65,1540.50,
";

/// Two accounts cross each other. Version 1 then leaves the honest offer out, and Alice pays 1,694.
const CROSSED_BOOK: &str = "id,role,side,amount,price,max_width_bps
alice,client,buy,10000,market,
honest,maker,buy,100000,1539.23,
honest,maker,sell,65,1540.77,
tight,maker,buy,100000,1540,
tight,maker,sell,64.935064935064935065,1540,
high,maker,buy,100000,10000,
high,maker,sell,10,10000,
";

fn scale() -> Scale {
    Scale::parse("0.01", 18, 6).unwrap()
}

fn read(bytes: impl AsRef<[u8]>) -> Result<BookFile, BookError> {
    BookFile::read(bytes.as_ref(), scale())
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn run(args: &[&str], stdin: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fairtradex"));
    command.args(args).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(stdin.as_bytes()).unwrap();
    child.wait_with_output().unwrap()
}

/// What the binary prints when it succeeds.
fn stdout(args: &[&str], stdin: &str) -> String {
    let output = run(args, stdin);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// What the binary says when it refuses.
fn refusal(args: &[&str], stdin: &str) -> String {
    let output = run(args, stdin);
    assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0), "{args:?}");
    String::from_utf8(output.stderr).unwrap()
}
