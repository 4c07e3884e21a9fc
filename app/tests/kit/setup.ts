import { startPlayground } from "./playground.ts";

/** Starts the playground that the tests share. */
export default async function setup(): Promise<() => void> {
  const [playground, stop] = await startPlayground();
  process.env.PLAYGROUND = JSON.stringify(playground);
  return stop;
}
