import { type Check, codeCheck, keyCheck, settings, terms } from "../state.ts";
import { sentence } from "../text.ts";
import { Icon } from "./Icon.tsx";

export function Footer() {
  const { exchange, relayers } = settings();
  const hosts = relayers.map((url) => new URL(url).host).join(", ");
  return (
    <footer>
      <div>
        <Checked state={codeCheck.value} subject="Contract code" />
        <p>
          <code>{exchange}</code>
        </p>
      </div>
      <div>
        <Checked state={keyCheck.value} subject="Proving key" />
        <p>{terms.value && sentence(terms.value.key)}</p>
      </div>
      <div>
        <strong>
          <Icon name="info" /> Your IP address is visible
        </strong>
        <p>
          Your browser shows it to the relayer ({hosts}) and to the RPC, who could link your orders
          to you. Use a VPN or Tor to hide it.
        </p>
      </div>
    </footer>
  );
}

function Checked({ state, subject }: { state: Check; subject: string }) {
  if (state === "pending") {
    return (
      <strong>
        <span class="spinner" /> {subject}: checking
      </strong>
    );
  }
  return (
    <strong class={state === "passed" ? "passed" : "wrong"}>
      <Icon name={state === "passed" ? "shield" : "alert"} /> {subject}{" "}
      {state === "passed" ? "checked" : "not confirmed"}
    </strong>
  );
}
