// The small pieces that every screen is made of.

import type { Signal } from "@preact/signals";
import type { ComponentChildren } from "preact";
import { useId } from "preact/hooks";
import { display, type Rounding } from "../amounts.ts";
import { type Task, useTask } from "./hooks.ts";
import { Icon } from "./Icon.tsx";

interface Parent {
  children: ComponentChildren;
}

export function Card({
  title,
  aside,
  children,
}: Parent & { title: string; aside?: ComponentChildren }) {
  const id = useId();
  return (
    <section class="card stack" aria-labelledby={id}>
      <div class="spread">
        <h2 id={id}>{title}</h2>
        {aside}
      </div>
      {children}
    </section>
  );
}

export type Tone = "info" | "good" | "warn" | "bad";
const ICONS = { info: "info", good: "shield", warn: "alert", bad: "alert" } as const;

export function Callout({
  tone,
  title,
  children,
}: Partial<Parent> & { tone: Tone; title?: string }) {
  return (
    <div class={`callout ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon name={ICONS[tone]} />
      <div>
        {title && <strong>{title}</strong>}
        {children}
      </div>
    </div>
  );
}

export function Problem({ text }: { text: string | undefined }) {
  return text ? <Callout tone="bad">{text}</Callout> : null;
}

export function Badge({ tone, children }: Parent & { tone?: Tone }) {
  return <span class={`badge ${tone ?? ""}`}>{children}</span>;
}

/** An amount that is rounded for display, and exact under the pointer. */
export function Money({ of, unit, round }: { of: string; unit: string; round?: Rounding }) {
  return (
    <span class="money" title={`${of} ${unit}`}>
      {display(of, round)} <bdi>{unit}</bdi>
    </span>
  );
}

export function Fact({ name, children }: Parent & { name: string }) {
  return (
    <div>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </div>
  );
}

export function Waiting({ children }: Parent) {
  return (
    <p class="muted waiting" role="status">
      <span class="spinner" /> {children}
    </p>
  );
}

interface ActionProps extends Parent {
  act(): Promise<unknown>;
  isPrimary?: boolean;
}

/** A button that shows its work, and what went wrong with it. */
export function Action({ act, isPrimary, children }: ActionProps) {
  const task = useTask();
  return (
    <>
      <button
        type="button"
        class={isPrimary ? "button primary" : "button"}
        aria-disabled={task.isBusy}
        onClick={() => task.start(act)}
      >
        {task.isBusy && <span class="spinner" />}
        {children}
      </button>
      <Problem text={task.error} />
    </>
  );
}

export function TaskForm({
  task,
  act,
  children,
}: Parent & { task: Task; act(): Promise<unknown> }) {
  const submit = (event: Event) => {
    event.preventDefault();
    task.start(act);
  };
  return (
    <form class="stack" onSubmit={submit} noValidate>
      {children}
    </form>
  );
}

export function Submit({ task, children }: Parent & { task: Task }) {
  return (
    <>
      <Problem text={task.error} />
      <button type="submit" class="button primary" aria-disabled={task.isBusy}>
        {task.isBusy && <span class="spinner" />}
        {children}
      </button>
    </>
  );
}

export function TextButton({ act, children }: Parent & { act(): void }) {
  return (
    <button type="button" class="link" onClick={act}>
      {children}
    </button>
  );
}

interface FieldProps {
  label: string;
  value: string;
  onInput(text: string): void;
  kind?: "text" | "address" | "decimal" | "current-password" | "new-password";
  unit?: string;
  hint?: ComponentChildren;
  error?: string | null;
  isLarge?: boolean;
}

/** Ties a field to a signal. */
export function bound(text: Signal<string>): Pick<FieldProps, "value" | "onInput"> {
  const onInput = (typed: string) => {
    text.value = typed;
  };
  return { value: text.value, onInput };
}

export function Field({
  label,
  value,
  onInput,
  kind = "text",
  unit,
  hint,
  error,
  isLarge,
}: FieldProps) {
  const id = useId();
  const type = kind.endsWith("password")
    ? ({ type: "password", autocomplete: kind } as const)
    : ({ type: "text", autocomplete: "off" } as const);
  return (
    <div class={isLarge ? "field large" : `field ${kind}`}>
      <label for={id}>{label}</label>
      <div class="control">
        <input
          id={id}
          {...type}
          inputMode={kind === "decimal" ? "decimal" : undefined}
          placeholder={isLarge ? "0" : undefined}
          autocapitalize="off"
          spellcheck={false}
          value={value}
          aria-invalid={Boolean(error)}
          aria-describedby={`${id}-unit ${id}-note`}
          onInput={(event) => onInput(event.currentTarget.value)}
        />
        <bdi id={`${id}-unit`}>{unit}</bdi>
      </div>
      <p id={`${id}-note`} class={error ? "note wrong" : "note"}>
        {error || hint}
      </p>
    </div>
  );
}

export function Toggle({
  label,
  state,
  children,
}: Partial<Parent> & { label: string; state: Signal<boolean> }) {
  const change = (event: { currentTarget: HTMLInputElement }) => {
    state.value = event.currentTarget.checked;
  };
  return (
    <label class="toggle">
      <input type="checkbox" checked={state.value} onChange={change} />
      <span>
        {label}
        {children && <span class="note">{children}</span>}
      </span>
    </label>
  );
}

/** On a narrow screen each row becomes a block, and each `Cell` shows its own heading. */
export function Table({ name, columns, children }: Parent & { name: string; columns: string[] }) {
  return (
    <table aria-label={name}>
      <thead>
        <tr>
          {columns.map((column) => (
            <th key={column} scope="col">
              {column}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>{children}</tbody>
    </table>
  );
}

export function Cell({ name, children }: Parent & { name: string }) {
  return (
    <td data-name={name}>
      <span>{children}</span>
    </td>
  );
}
