// The calls to a wallet that need viem, which is loaded with the first of them.

import { createClient, custom, defineChain, type EIP1193Provider } from "viem";
import { addChain, switchChain as select, sendTransaction, signTypedData } from "viem/actions";
import type { WalletRequest } from "../sdk/types.ts";
import type { Settings } from "../settings.ts";

const DECLINED = 4001;

function clientOf(provider: EIP1193Provider, { chainId, network, rpcs }: Settings) {
  const chain = defineChain({
    id: chainId,
    name: network,
    nativeCurrency: { name: "Ether", symbol: "ETH", decimals: 18 },
    rpcUrls: { default: { http: rpcs } },
  });
  // A second try would be a second prompt, and could be a second transaction.
  return createClient({ chain, transport: custom(provider, { retryCount: 0 }) });
}

export async function switchChain(provider: EIP1193Provider, settings: Settings): Promise<void> {
  const client = clientOf(provider, settings);
  try {
    await select(client, client.chain);
  } catch (error) {
    // Wallets do not agree on the code for a chain that they do not know.
    if ((error as { code?: number }).code === DECLINED) throw error;
    await addChain(client, { chain: client.chain });
    await select(client, client.chain);
  }
}

/** The signature, or the transaction's hash. */
export function perform(
  provider: EIP1193Provider,
  settings: Settings,
  { kind, from: account, data }: WalletRequest,
): Promise<string> {
  const client = clientOf(provider, settings);
  if (kind === "signature") {
    const domain = { ...data.domain, chainId: Number(data.domain.chainId) };
    return signTypedData(client, { ...data, domain, account });
  }
  const [value, gas, nonce] = [BigInt(data.value), BigInt(data.gas), Number(data.nonce)];
  return sendTransaction(client, { account, to: data.to, data: data.input, value, gas, nonce });
}
