import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";

export interface Passed {
  path: string;
  body: string;
}

/** Stands between one test's page and a shared service. It records each request, and can break. */
export class Gateway {
  readonly requests: Passed[] = [];
  isDead = false;
  /** How many requests it has dropped while it was dead. */
  refused = 0;
  /** Returns a refusal, or a file, to send in place of the service's answer. */
  refuse: (request: Passed) => object | undefined = () => undefined;
  readonly #server: Server;

  private constructor(target: string) {
    this.#server = createServer(async (incoming, outgoing) => {
      try {
        const request = { path: incoming.url ?? "", body: await text(incoming) };
        if (this.isDead) throw new Error(`dead for ${++this.refused} requests`);
        this.requests.push(request);
        const refusal = incoming.method === "OPTIONS" ? undefined : this.refuse(request);
        const headers = { "access-control-allow-origin": "*" };
        const answer =
          refusal instanceof Blob
            ? new Response(refusal, { headers })
            : refusal
              ? Response.json(refusal, { status: 400, headers })
              : await fetch(new URL(request.path, target), {
                  method: incoming.method,
                  headers: incoming.headers as Record<string, string>,
                  body: request.body || undefined,
                });
        const body = Buffer.from(await answer.arrayBuffer());
        outgoing.writeHead(answer.status, Object.fromEntries(answer.headers)).end(body);
      } catch {
        outgoing.destroy();
      }
    });
  }

  static async before(target: string): Promise<Gateway> {
    const gateway = new Gateway(target);
    await once(gateway.#server.listen(0, "127.0.0.1"), "listening");
    return gateway;
  }

  get url(): string {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  stop(): void {
    this.#server.close().closeAllConnections();
  }
}
