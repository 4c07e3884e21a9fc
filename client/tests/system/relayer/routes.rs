//! The routes against the OpenAPI file, and the metrics.

use std::collections::BTreeSet;

use fairtradex::relayer::api::{self, JobState::Landed, Status};
use fairtradex_harness::assert_has;
use reqwest::Method;
use serde_json::{Value, json};

use super::fixture::{FEE, RelayerFixture};

/// The keys of the mapping at `path`, in a YAML file that is indented by two spaces.
fn keys<'a>(yaml: &'a str, path: &[&str]) -> BTreeSet<&'a str> {
    let (mut parents, mut keys) = (Vec::new(), BTreeSet::new());
    for line in yaml.lines() {
        let Some((key, _)) = line.trim_start().split_once(':') else { continue };
        parents.truncate((line.len() - line.trim_start().len()) / 2);
        if parents == path {
            keys.insert(key);
        }
        parents.push(key);
    }
    keys
}

#[tokio::test]
async fn the_served_openapi_file_agrees_with_every_route_and_body() {
    let fixture = RelayerFixture::new().await;
    let relayer =
        fixture.relayer(|config| config.proving_key = Some(b"zkey".to_vec().into())).await;
    let commit = fixture.commit(0).await;
    let job = relayer.commit(&commit).await.is(202).json();
    let yaml = relayer.get("/openapi.yaml").await.text;

    assert!(keys(&yaml, &["paths"]).contains(api::JOB));
    for path in keys(&yaml, &["paths"]) {
        let url = path.replace("{serial}", &commit.spend.serial.to_string());
        for method in [Method::GET, Method::POST, Method::PUT, Method::DELETE] {
            let described =
                keys(&yaml, &["paths", path]).contains(method.as_str().to_lowercase().as_str());
            let answer = relayer.request(method.clone(), &url, "").await;
            match (described, method) {
                (true, Method::GET) => answer.is(200),
                (true, _) => answer.is_refused(400, "malformed"),
                (false, _) => answer.is_refused(405, "wrong_method"),
            };
        }
    }
    relayer.get("/v1/jobs/7").await.is_refused(400, "malformed");

    let bodies: [(&str, Value); 9] = [
        ("Status", relayer.get(api::STATUS).await.json()),
        ("Health", relayer.get("/health").await.json()),
        ("Refusal", relayer.get("/").await.is_refused(404, "no_route").json()),
        ("Job", job),
        ("Spend", json!(commit.spend)),
        ("CommitRequest", json!(commit)),
        (
            "EnvelopeRequest",
            json!(api::EnvelopeRequest { envelope: fairtradex::reveal::Envelope::ZERO }),
        ),
        ("RevealRequest", json!(api::RevealRequest::new(1, &Default::default()))),
        ("WithdrawalRequest", json!(fixture.withdrawal(1).await)),
    ];
    for (schema, body) in &bodies {
        let fields: BTreeSet<_> = body.as_object().unwrap().keys().map(String::as_str).collect();
        assert_eq!(
            keys(&yaml, &["components", "schemas", schema, "properties"]),
            fields,
            "{schema}"
        );
    }
}

#[tokio::test]
async fn the_status_and_the_metrics_follow_the_work() {
    let fixture = RelayerFixture::new().await;
    let (relayer, commit) = (fixture.relayer(|_| ()).await, fixture.commit(0).await);
    relayer.commit(&"junk").await.is(400);
    relayer.commit(&commit).await.is(202);
    relayer.job_in(Landed, commit.spend.serial).await;

    let status: Status = serde_json::from_value(relayer.get(api::STATUS).await.json()).unwrap();
    assert_eq!((status.terms.relayer, status.fee), (fixture.address(1), FEE));
    assert_eq!((status.round, status.phase.as_str(), status.queued), (1, "commit", 0));
    let metrics = relayer.get("/metrics").await.text;
    for line in [
        r#"refusals_total{error="malformed"} 1"#,
        r#"jobs_total{state="queued"} 1"#,
        r#"jobs_total{state="landed"} 1"#,
        "proofs_checked_total 1",
        "transactions_total 1",
        "send_failures_total 0",
        "queued 0",
        "accepting 1",
    ] {
        assert_has(&metrics, &format!("\nfairtradex_relayer_{line}\n"));
    }
    assert!(metrics.ends_with("# EOF\n"));
}
