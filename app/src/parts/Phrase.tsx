// Making, restoring and unlocking the notes' mnemonic. It is stored only once its backup is confirmed.

import { useSignal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useMemo } from "preact/hooks";
import { run } from "../sdk/client.ts";
import { isUnlocked, vault } from "../state.ts";
import { Action, bound, Callout, Field, Submit, TaskForm, TextButton, Waiting } from "./basics.tsx";
import { useTask } from "./hooks.ts";

const SHORTEST_PASSWORD = 8;
const WORDS_ASKED = 3;

type Stage = { name: "start" | "restore" } | { name: "show" | "confirm"; phrase: string };

export function Phrase() {
  const stage = useSignal<Stage>({ name: "start" });
  const go = (next: Stage) => () => {
    stage.value = next;
  };
  const restore = go({ name: "restore" });
  const current = stage.value;

  if (vault.value === undefined) return <Waiting>Loading…</Waiting>;
  if (current.name === "restore") return <Restore back={go({ name: "start" })} />;
  if (current.name === "confirm") {
    return <Confirm phrase={current.phrase} back={go({ ...current, name: "show" })} />;
  }
  if (current.name === "show") {
    return (
      <>
        <Callout tone="warn" title="Write these words down, in order, and keep them offline.">
          They are the only way back to your escrow if this browser forgets it. Anyone who has them
          can take it.
        </Callout>
        <Words phrase={current.phrase} />
        <button type="button" class="button primary" onClick={go({ ...current, name: "confirm" })}>
          I have written them down
        </button>
      </>
    );
  }
  if (vault.value.exists) return <Unlock restore={restore} />;
  return (
    <>
      <p class="muted">
        Your notes have a recovery phrase of their own, apart from your wallet’s. If you have traded
        before, here or on the command line, restore yours: your notes and any open order come back
        with it.
      </p>
      <Action
        isPrimary
        act={async () => go({ name: "show", phrase: await run("new_phrase", {}) })()}
      >
        Create a recovery phrase
      </Action>
      <TextButton act={restore}>Restore from a phrase</TextButton>
    </>
  );
}

async function markUnlocked(): Promise<void> {
  vault.value = await run("vault", {});
  isUnlocked.value = true;
}

export function Words({ phrase }: { phrase: string }) {
  return (
    <ol class="words" aria-label="Recovery phrase" translate={false}>
      {phrase.split(" ").map((word, place) => (
        <li key={`${place}${word}`}>{word}</li>
      ))}
    </ol>
  );
}

function Unlock({ restore }: { restore(): void }) {
  const [task, password] = [useTask(), useSignal("")];
  const unlock = async () => {
    await run("unlock", { password: password.value });
    await markUnlocked();
  };
  return (
    <TaskForm task={task} act={unlock}>
      <Field label="Password" kind="current-password" {...bound(password)} />
      <Submit task={task}>Unlock</Submit>
      <TextButton act={restore}>Forgot it? Restore from your phrase</TextButton>
    </TaskForm>
  );
}

function Confirm({ phrase, back }: { phrase: string; back(): void }) {
  const words = phrase.split(" ");
  const share = words.length / WORDS_ASKED;
  const places = useMemo(
    () =>
      Array.from({ length: WORDS_ASKED }, (_, part) => Math.floor((part + Math.random()) * share)),
    [share],
  );
  const typed = useSignal<Record<number, string>>({});
  const confirmed = () => {
    const wrong = places.find((place) => typed.value[place]?.trim().toLowerCase() !== words[place]);
    if (wrong !== undefined)
      throw new Error(`that is not word ${wrong + 1}; check what you wrote down`);
    return phrase;
  };
  return (
    <Save phrase={confirmed} action="Confirm and encrypt" back={back}>
      <p class="muted">Confirm your backup with three of its words.</p>
      <div class="columns">
        {places.map((place) => (
          <Field
            key={place}
            label={`Word ${place + 1}`}
            value={typed.value[place] ?? ""}
            onInput={(word) => {
              typed.value = { ...typed.value, [place]: word };
            }}
          />
        ))}
      </div>
    </Save>
  );
}

function Restore({ back }: { back(): void }) {
  const { value, onInput } = bound(useSignal(""));
  return (
    <Save phrase={() => value} action="Restore" back={back}>
      {vault.value?.exists && (
        <Callout tone="warn">This replaces the phrase that this browser has now.</Callout>
      )}
      <div class="field">
        <label for="phrase">Recovery phrase</label>
        <div class="control">
          <textarea
            id="phrase"
            rows={4}
            autocomplete="off"
            autocapitalize="off"
            spellcheck={false}
            value={value}
            onInput={(event) => onInput(event.currentTarget.value)}
          />
        </div>
        <p class="note">
          The one for your FairTraDEX notes. Never type your wallet’s own phrase into a page.
        </p>
      </div>
    </Save>
  );
}

interface SaveProps {
  /** Throws if the user has not supplied it yet. */
  phrase(): string;
  action: string;
  back(): void;
  children: ComponentChildren;
}

function Save({ phrase, action, back, children }: SaveProps) {
  const [task, password] = [useTask(), useSignal("")];
  const save = async () => {
    const words = phrase();
    if (password.value.length < SHORTEST_PASSWORD) {
      throw new Error(`choose a password of at least ${SHORTEST_PASSWORD} characters`);
    }
    await run("save_phrase", { phrase: words, password: password.value });
    await markUnlocked();
    // Otherwise the browser may drop the site's data when its disk fills.
    void navigator.storage.persist();
  };
  return (
    <TaskForm task={task} act={save}>
      {children}
      <Field
        label="New password"
        kind="new-password"
        hint="It encrypts the phrase in this browser, and is asked for on each visit."
        {...bound(password)}
      />
      <Submit task={task}>{action}</Submit>
      <TextButton act={back}>Back</TextButton>
    </TaskForm>
  );
}
