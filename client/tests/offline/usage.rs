//! Arguments that cannot be parsed.

use fairtradex_harness::process::fairtradex;
use serde_json::Value;

#[tokio::test]
async fn a_usage_error_has_a_code_wherever_the_json_flag_stands() {
    for arguments in ["--json buy", "status --no-such-flag --json", "nonsense --json", "--json"] {
        let output = fairtradex(arguments).output().await.unwrap();
        let failure: Value = serde_json::from_slice(&output.stderr).unwrap();
        assert_eq!((output.status.code(), &failure["code"]), (Some(2), &"usage".into()));
        assert!(failure["error"].as_str().unwrap().contains("Usage: "), "{failure}");
    }
    let plain = fairtradex("status --no-such-flag").output().await.unwrap();
    assert!(plain.status.code() == Some(2) && plain.stderr.starts_with(b"error: "));
    assert!(fairtradex("--json --help").output().await.unwrap().status.success());
}
