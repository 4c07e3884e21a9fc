interface Props {
  title: string;
  reason: string;
  action?: { label: string; act(): void };
}

const RELOAD = { label: "Reload", act: () => location.reload() };

/** What stands in for the whole page when it cannot run. */
export function Stopped({ title, reason, action = RELOAD }: Props) {
  return (
    <main class="stopped">
      <div class="card stack">
        <img src="logo.svg" alt="" width="40" height="40" />
        <h1>{title}</h1>
        <p class="muted">{reason}</p>
        <button type="button" class="button primary" onClick={action.act}>
          {action.label}
        </button>
      </div>
    </main>
  );
}
