import { useSignal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import { sentence } from "../text.ts";

export interface Task {
  isBusy: boolean;
  error: string | undefined;
  /** Does nothing while the last work is still running. */
  start(work: () => Promise<unknown>): void;
}

/** Work that the user starts. */
export function useTask(): Task {
  const [isBusy, error] = [useSignal(false), useSignal<string>()];
  const start = async (work: () => Promise<unknown>) => {
    if (isBusy.value) return;
    isBusy.value = true;
    error.value = undefined;
    try {
      await work();
    } catch (thrown) {
      error.value = sentence(thrown);
    }
    isBusy.value = false;
  };
  return { isBusy: isBusy.value, error: error.value, start };
}

export interface Answer<T> {
  value?: T;
  error?: string;
  /** Whether it answers an earlier `key`. */
  isStale: boolean;
}

/** The result of `ask`, which is called again whenever `key` changes. With a null key it waits. */
export function useAnswer<T>(key: string | null, ask: () => Promise<T>): Answer<T> {
  const answer = useSignal<{ key?: string; value?: T; error?: string }>({});
  useEffect(() => {
    if (key === null) return undefined;
    let isWanted = true;
    const settle = (result: { value?: T; error?: string }) => {
      if (isWanted) answer.value = { key, ...result };
    };
    ask().then(
      (value) => settle({ value }),
      (error) => settle({ error: sentence(error) }),
    );
    return () => {
      isWanted = false;
    };
  }, [key]);
  return { ...answer.value, isStale: answer.value.key !== key };
}
