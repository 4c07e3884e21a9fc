import { render } from "preact";
import { Stopped } from "./parts/Stopped.tsx";
import { restrictHosts } from "./policy.ts";
import { fetchSettings } from "./settings.ts";
import { sentence } from "./text.ts";
import "./styles/base.css";
import "./styles/layout.css";
import "./styles/parts.css";

const root = document.getElementById("app") ?? document.body;

try {
  if (!isSecureContext) throw new Error("this page holds secrets, so it must be served over HTTPS");
  if (top !== self)
    throw new Error("this page does not run inside another; open it in its own tab");
  // These use the browser's storage as they load, which the user may have forbidden.
  const [settings, { boot }] = await Promise.all([fetchSettings(), import("./App.tsx")]);
  restrictHosts(settings);
  boot(settings, root);
} catch (error) {
  render(<Stopped title="FairTraDEX cannot start" reason={sentence(error)} />, root);
}
