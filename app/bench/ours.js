// The page's own WASM in a worker. The first message loads a key, and each later one makes a proof.

import init, { ProverTrial } from "./fairtradex_web.js";

let prover;

self.onmessage = async ({ data }) => {
  try {
    if (data) {
      await init({ module_or_path: data.sdk });
      prover = new ProverTrial(data.zkey);
    } else {
      prover.prove();
    }
    postMessage(null);
  } catch (error) {
    postMessage(String(error));
  }
};
