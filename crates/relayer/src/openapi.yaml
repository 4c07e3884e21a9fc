openapi: 3.1.0
info:
  title: FairTraDEX relayer
  version: "1"
  description: >-
    Sends clients' commits and withdrawals to one exchange, for the exchange's relayer fee. Read the
    status, prove with its `relayer` in the binding, and submit. Trust nothing but the chain: a relayer
    that has had a proof can land it until it expires, whatever it answered. A connection carries one
    request.
  license: { name: MIT OR Apache-2.0, identifier: MIT OR Apache-2.0 }
paths:
  /v1/status:
    get:
      operationId: status
      summary: The relayer's terms, and the exchange as it sees it
      responses:
        "200":
          description: The status
          content: { application/json: { schema: { $ref: "#/components/schemas/Status" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/commits:
    post:
      operationId: commit
      summary: Submit a sealed order
      requestBody:
        required: true
        content: { application/json: { schema: { $ref: "#/components/schemas/CommitRequest" } } }
      responses:
        "200": { $ref: "#/components/responses/Duplicate" }
        "202": { $ref: "#/components/responses/Queued" }
        default: { $ref: "#/components/responses/Refused" }
  /v1/withdrawals:
    post:
      operationId: withdraw
      summary: Submit a withdrawal
      requestBody:
        required: true
        content: { application/json: { schema: { $ref: "#/components/schemas/WithdrawalRequest" } } }
      responses:
        "200": { $ref: "#/components/responses/Duplicate" }
        "202": { $ref: "#/components/responses/Queued" }
        default: { $ref: "#/components/responses/Refused" }
  /v1/jobs/{serial}:
    get:
      operationId: job
      summary: The latest job for a note
      parameters:
        - { name: serial, in: path, required: true, schema: { $ref: "#/components/schemas/Word" } }
      responses:
        "200":
          description: The job
          content: { application/json: { schema: { $ref: "#/components/schemas/Job" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/snapshot:
    get:
      operationId: snapshot
      summary: Every leaf and spent serial, in order, as of the newest block that the relayer has seen
      description: >-
        The same bytes for everyone, laid out as docs/syncing.md says. Check them against the exchange's
        `ledgerHash()`, and take the block numbers in them only as places to look. A version 1 exchange has
        no snapshot.
      responses:
        "200":
          description: The snapshot
          content: { application/octet-stream: {} }
        default: { $ref: "#/components/responses/Refused" }
  /health:
    get:
      operationId: health
      summary: Whether the relayer can read the chain
      responses:
        "200":
          description: It can
          content: { application/json: { schema: { $ref: "#/components/schemas/Health" } } }
        default: { $ref: "#/components/responses/Refused" }
  /metrics:
    get:
      operationId: metrics
      summary: Metrics for Prometheus
      responses:
        "200":
          description: The metrics
          content: { application/openmetrics-text: { schema: { type: string } } }
        default: { $ref: "#/components/responses/Refused" }
  /openapi.yaml:
    get:
      operationId: openapi
      summary: This file
      responses:
        "200":
          description: The file
          content: { application/yaml: { schema: { type: string } } }
        default: { $ref: "#/components/responses/Refused" }
components:
  responses:
    Queued:
      description: The proof is valid, and the job is on disk
      content: { application/json: { schema: { $ref: "#/components/schemas/Job" } } }
    Duplicate:
      description: The note has a job that has landed or still can. This is that job, unchanged
      content: { application/json: { schema: { $ref: "#/components/schemas/Job" } } }
    Refused:
      description: The request was refused
      headers:
        Retry-After:
          description: Seconds, when the same request may soon succeed
          schema: { type: integer }
      content: { application/json: { schema: { $ref: "#/components/schemas/Refusal" } } }
  schemas:
    Word: { type: string, pattern: "^0x[0-9a-fA-F]{64}$" }
    Address: { type: string, pattern: "^0x[0-9a-fA-F]{40}$" }
    Status:
      type: object
      required: [chain_id, exchange, relayer, accepting]
      properties:
        chain_id: { type: integer }
        exchange: { $ref: "#/components/schemas/Address" }
        relayer: { $ref: "#/components/schemas/Address", description: "The fee's recipient, which proofs must name" }
        accepting: { type: boolean, description: Whether it takes new work }
        declining: { type: [string, "null"], description: Why it does not }
        declining_code: { enum: [unprofitable, unfunded, null], description: The same as a fixed word }
        fee: { type: string, description: "The exchange's relayer fee, in wei" }
        gas_price: { type: string, description: In wei }
        block: { type: integer, description: The newest block that it has seen }
        round: { type: integer }
        phase: { enum: [idle, commit, reveal, closed, settling] }
        seconds_left: { type: [integer, "null"], description: In the window that is running }
        queued: { type: integer, description: Jobs waiting to land }
        max_batch: { type: integer, description: The most commits in one transaction }
        batch_wait_ms: { type: integer, description: The longest that a commit waits for others }
    Spend:
      type: object
      additionalProperties: false
      required: [proof, root, serial, expiry]
      properties:
        proof:
          description: A, B and C as the pairing precompile reads them
          type: array
          items: { $ref: "#/components/schemas/Word" }
          minItems: 8
          maxItems: 8
        root: { $ref: "#/components/schemas/Word" }
        serial: { $ref: "#/components/schemas/Word" }
        expiry: { type: integer, minimum: 0, description: The last block time at which the proof is good }
    CommitRequest:
      type: object
      additionalProperties: false
      required: [round, spend, order_hash, memo]
      properties:
        round: { type: integer, minimum: 0 }
        spend: { $ref: "#/components/schemas/Spend" }
        order_hash: { $ref: "#/components/schemas/Word" }
        memo: { type: string, pattern: "^0x[0-9a-fA-F]{128}$" }
    WithdrawalRequest:
      type: object
      additionalProperties: false
      required: [spend, recipient]
      properties:
        spend: { $ref: "#/components/schemas/Spend" }
        recipient: { $ref: "#/components/schemas/Address" }
    Job:
      type: object
      required: [serial, round, state, reason, transaction]
      properties:
        serial: { $ref: "#/components/schemas/Word" }
        round: { type: [integer, "null"], description: Null for a withdrawal }
        state:
          description: >-
            A dropped job was overtaken by the chain, and a failed one reverted. A reorg can put a
            landed or dropped job back in the queue.
          enum: [queued, landed, dropped, failed]
        reason: { type: [string, "null"], description: Why it was dropped or failed }
        transaction: { type: [string, "null"], description: "Its hash, if this relayer saw its own land the job" }
    Health:
      type: object
      required: [block]
      properties:
        block: { type: integer, description: The newest block that it has seen }
    Refusal:
      type: object
      required: [error, message]
      properties:
        error:
          enum:
            - malformed # 400
            - no_route # 404
            - unknown_job # 404
            - no_snapshot # 404
            - wrong_method # 405
            - too_slow # 408
            - wrong_round # 409
            - wrong_phase # 409
            - round_full # 409
            - spent # 409
            - expired # 409
            - unknown_root # 409
            - too_large # 413
            - invalid_recipient # 422
            - invalid_proof # 422
            - rate_limited # 429
            - busy # 503
            - queue_full # 503
            - unprofitable # 503
            - unfunded # 503
            - unavailable # 503
        message: { type: string, description: The cause and the cure }
