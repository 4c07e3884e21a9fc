openapi: 3.1.0
info:
  title: FairTraDEX relayer
  version: "1"
  description: >-
    Sends clients' commits, envelopes and withdrawals to one exchange, for the exchange's relayer fee,
    and their signed reveals for a fee that it quotes. Read the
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
      parameters:
        - name: Envelope-Token
          in: header
          description: >-
            Random, and used with no other relayer or note. Without it no envelope is taken for this
            commit. A duplicate keeps the first token.
          schema: { $ref: "#/components/schemas/Word" }
      requestBody:
        required: true
        content: { application/json: { schema: { $ref: "#/components/schemas/CommitRequest" } } }
      responses:
        "200": { $ref: "#/components/responses/Duplicate" }
        "202": { $ref: "#/components/responses/Queued" }
        default: { $ref: "#/components/responses/Refused" }
  /v1/envelopes:
    post:
      operationId: envelope
      summary: Submit the envelope of a commit that this relayer landed
      description: >-
        The commit's fee has paid for it. Only the first is kept. Leave only once the exchange has logged
        exactly these bytes.
      parameters:
        - name: Envelope-Token
          in: header
          required: true
          description: The one that came with the commit
          schema: { $ref: "#/components/schemas/Word" }
      requestBody:
        required: true
        content: { application/json: { schema: { $ref: "#/components/schemas/EnvelopeRequest" } } }
      responses:
        "200":
          description: It has this envelope already. The job is the commit's
          content: { application/json: { schema: { $ref: "#/components/schemas/Job" } } }
        "202":
          description: The envelope is on disk. The job is the commit's
          content: { application/json: { schema: { $ref: "#/components/schemas/Job" } } }
        default: { $ref: "#/components/responses/Refused" }
  /v1/reveals:
    post:
      operationId: reveal
      summary: Submit a signed order, whichever relayer landed its commit
      description: >-
        This shows the order, so send it only once a block is past the commit deadline. Sending it again
        gives its state. The relayer keeps it only in memory.
      requestBody:
        required: true
        content: { application/json: { schema: { $ref: "#/components/schemas/RevealRequest" } } }
      responses:
        "200": { $ref: "#/components/responses/Duplicate" }
        "202":
          description: It is signed, paid for and funded, and waits for a batch
          content: { application/json: { schema: { $ref: "#/components/schemas/Job" } } }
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
  /v1/proving-key:
    get:
      operationId: provingKey
      summary: The exchange's proving key. Check it against the deployment before using it
      responses:
        "200":
          description: A snarkjs zkey file of at most 16 MiB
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
        reveal_fee: { type: [string, "null"], description: "What it asks for a signed reveal, in wei. Null on version 1" }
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
    EnvelopeRequest:
      type: object
      additionalProperties: false
      required: [envelope]
      properties:
        envelope: { type: string, pattern: "^0x[0-9a-fA-F]{832}$", description: It starts with its commit's serial }
    RevealRequest:
      type: object
      additionalProperties: false
      required: [round, owner, serial, is_buy, amount, limit, max_width, salt, new_leaf, fee, signature]
      properties:
        round: { type: integer, minimum: 0 }
        owner: { $ref: "#/components/schemas/Address" }
        serial: { $ref: "#/components/schemas/Word" }
        is_buy: { type: boolean }
        amount: { type: string, pattern: "^[0-9]+$", description: In atoms }
        limit: { type: string, pattern: "^[0-9]+$", description: "In ticks, or 0 for a market order" }
        max_width: { type: integer, minimum: 0, description: In parts per million }
        salt: { $ref: "#/components/schemas/Word" }
        new_leaf: { $ref: "#/components/schemas/Word", description: Zero takes the escrow back }
        fee: { type: string, pattern: "^[0-9]+$", description: "In wei, from the owner's prepaid balance" }
        signature: { type: string, pattern: "^0x([0-9a-fA-F]{2})*$", description: "A key's, or one for ERC-1271" }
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
            - fee_too_low # 402
            - prepaid_too_low # 402
            - wrong_token # 403
            - no_route # 404
            - unknown_job # 404
            - no_proving_key # 404
            - no_snapshot # 404
            - wrong_method # 405
            - too_slow # 408
            - wrong_round # 409
            - wrong_phase # 409
            - round_full # 409
            - spent # 409
            - expired # 409
            - unknown_root # 409
            - needs_version_2 # 409
            - no_such_commit # 409
            - not_landed_here # 409
            - envelope_taken # 409
            - not_revealing # 409
            - too_large # 413
            - invalid_recipient # 422
            - invalid_proof # 422
            - invalid_signature # 422
            - would_be_skipped # 422
            - rate_limited # 429
            - busy # 503
            - queue_full # 503
            - unprofitable # 503
            - unfunded # 503
            - unavailable # 503
        message: { type: string, description: The cause and the cure }
