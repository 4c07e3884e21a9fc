// Line charts. Floats are fine here: they only place pixels.

import { useSignal } from "@preact/signals";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Point } from "../sdk/types.ts";

const HEIGHT = 260;
const MARGIN = { top: 12, right: 20, bottom: 28, left: 58 };

interface Props {
  description: string;
  lines: { kind: "price" | "demand" | "supply"; points: Point[] }[];
  dots?: Point[];
  /** A stretch of the x axis to shade. */
  band?: [number, number] | null;
  /** Whether x counts rounds, and y need not start at zero. */
  isHistory?: boolean;
}

export function Chart({ description, lines, dots = [], band, isHistory }: Props) {
  const [frame, width] = [useRef<HTMLDivElement>(null), useSignal(600)];
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => {
      if (entry) width.value = entry.contentRect.width;
    });
    if (frame.current) observer.observe(frame.current);
    return () => observer.disconnect();
  }, [frame, width]);

  const points = lines.flatMap((line) => line.points);
  const [left, right, bottom] = [MARGIN.left, width.value - MARGIN.right, HEIGHT - MARGIN.bottom];
  const xs = range(
    points.map(([x]) => x),
    0,
    1,
  );
  const heights = points.map(([, y]) => y);
  const ys: Point = isHistory
    ? range(heights, 0.15, (heights[0] ?? 1) / 1000)
    : [0, Math.max(...heights) * 1.1 || 1];
  const x = (value: number) => left + ((value - xs[0]) / (xs[1] - xs[0])) * (right - left);
  const y = (value: number) => bottom - ((value - ys[0]) / (ys[1] - ys[0])) * (bottom - MARGIN.top);
  const label = (value: number, notation?: "compact") =>
    value.toLocaleString("en-US", { notation, maximumSignificantDigits: 8 });

  return (
    <div ref={frame} class="chart">
      <svg role="img" aria-label={description} width={width.value} height={HEIGHT}>
        {band && (
          <rect
            class="band"
            x={x(band[0])}
            y={MARGIN.top}
            width={x(band[1]) - x(band[0])}
            height={bottom - MARGIN.top}
          />
        )}
        {ticks(ys, 5).map((value) => (
          <g key={value}>
            <line x1={left} x2={right} y1={y(value)} y2={y(value)} />
            <text x={left - 8} y={y(value) + 4} text-anchor="end">
              {label(value, isHistory ? undefined : "compact")}
            </text>
          </g>
        ))}
        {ticks(xs, (right - left) / 80)
          .filter((value) => !isHistory || points.some(([round]) => round === value))
          .map((value) => (
            <text key={value} x={x(value)} y={HEIGHT - 8} text-anchor="middle">
              {label(value)}
            </text>
          ))}
        {lines.map(({ kind, points }) => (
          <polyline
            key={kind}
            class={kind}
            points={points.map(([a, b]) => `${x(a)},${y(b)}`).join(" ")}
          />
        ))}
        {dots.map(([a, b]) => (
          <circle key={a} cx={x(a)} cy={y(b)} r={isHistory ? 3.5 : 5} />
        ))}
      </svg>
    </div>
  );
}

/** The span of `values` with a share of it added at each end, or `least` if they are all the same. */
function range(values: number[], share: number, least: number): Point {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = high > low ? (high - low) * share : least;
  return [low - margin, high + margin];
}

/** At most about `most` round numbers in a range. */
function ticks([low, high]: Point, most: number): number[] {
  const rough = (high - low) / Math.max(most, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}
