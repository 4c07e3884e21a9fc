import { render } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { Banners, Notices } from "./parts/Banners.tsx";
import { Footer } from "./parts/Footer.tsx";
import { Header } from "./parts/Header.tsx";
import { Stopped } from "./parts/Stopped.tsx";
import { route } from "./route.ts";
import { History } from "./screens/History.tsx";
import { Notes } from "./screens/Notes.tsx";
import { Rounds } from "./screens/Rounds.tsx";
import { Trade } from "./screens/Trade.tsx";
import type { Settings } from "./settings.ts";
import { crashed, start } from "./start.ts";
import { crash, isInAnotherTab, needsThisTab, setSettings } from "./state.ts";
import { askForTurn } from "./tab.ts";

const TRADE = { path: "trade", name: "Trade", Screen: Trade };
const SCREENS = [
  TRADE,
  { path: "notes", name: "Notes", Screen: Notes },
  { path: "history", name: "History", Screen: History },
  { path: "rounds", name: "Rounds", Screen: Rounds },
];

export function boot(settings: Settings, root: HTMLElement): void {
  setSettings(settings);
  render(<App />, root);
  start().catch(crashed);
}

function App() {
  const { path, name, Screen } = SCREENS.find(({ path }) => path === route.value[0]) ?? TRADE;
  const title = `${needsThisTab.value ? "Keep this tab open" : name} · FairTraDEX`;
  const main = useRef<HTMLElement>(null);
  const shown = useRef(path);
  useEffect(() => {
    document.title = title;
  }, [title]);
  useEffect(() => {
    if (shown.current !== path) main.current?.focus({ preventScroll: true });
    shown.current = path;
  }, [path]);

  if (crash.value) {
    const reason = `${crash.value} Reload now: an unfinished order carries on once you unlock your notes.`;
    return <Stopped title="FairTraDEX has stopped" reason={reason} />;
  }
  if (isInAnotherTab.value) {
    return (
      <Stopped
        title="FairTraDEX is open in another tab"
        reason="One tab at a time looks after your orders. This one takes over when that one closes, and will ask for your password."
        action={{ label: "Use this tab instead", act: askForTurn }}
      />
    );
  }
  return (
    <>
      <Header screens={SCREENS} current={path} />
      <main ref={main} tabIndex={-1}>
        <Banners isOnTrade={Screen === Trade} />
        <Screen />
      </main>
      <Footer />
      <Notices />
    </>
  );
}
