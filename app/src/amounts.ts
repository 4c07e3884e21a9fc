// Amounts are exact decimal text everywhere. This file only reads how people type them, and rounds
// them for display.

export type Typed = { value: string; error?: never } | { value?: never; error: string };

/**
 * Reads a number with a point or a comma before its decimals. Thousands may be grouped where that
 * cannot be misread, so `1,540` is refused: one reader's 1540 is another's 1.54.
 */
export function readTyped(typed: string): Typed {
  const text = typed.normalize("NFKC").trim();
  if (text === "") return { error: "Enter a number." };
  if (/^[1-9]\d{0,2},\d{3}$/.test(text)) {
    const [whole, fraction] = [text.replace(",", ""), text.replace(",", ".")];
    return { error: `That could mean two things. Write ${whole} or ${fraction}.` };
  }
  if (/^(\d+[.,]?\d*|[.,]\d+)$/.test(text)) return { value: text.replace(",", ".") };
  const [, whole, separator, point, decimals] =
    /^([1-9]\d{0,2}([ ,.'’])\d{3}(?:\2\d{3})*)(?:([.,])(\d*))?$/.exec(text) ?? [];
  if (whole === undefined || separator === point) {
    return { error: "Use digits, with a point or a comma before the decimals." };
  }
  return { value: whole.replace(/\D/g, "") + (decimals ? `.${decimals}` : "") };
}

/** Three digits after one point, which some readers take for thousands. */
const LOOKS_GROUPED = /^[1-9]\d{0,2}\.\d{3}$/;

/** As `readTyped`, and refuses `1.540` too, since a limit that is misread trades at almost any price. */
export function readTypedPrice(typed: string): Typed {
  const text = typed.normalize("NFKC").trim().replace(",", ".");
  if (!LOOKS_GROUPED.test(text)) return readTyped(typed);
  return {
    error: `That could mean two things. Write ${text.replace(".", "")} or ${typeable(text)}.`,
  };
}

/** A price as text that `readTypedPrice` takes. */
export function typeable(price: string): string {
  return LOOKS_GROUPED.test(price) ? `${price}0` : price;
}

/** Whether one exact amount is less than another. */
export function isLess(a: string, b: string): boolean {
  const places = Math.max(a.length, b.length);
  const scaled = (exact: string) => {
    const [whole, fraction = ""] = exact.split(".");
    return BigInt(whole + fraction.padEnd(places, "0"));
  };
  return scaled(a) < scaled(b);
}

/** Which way to round: down for what the user has or gets, and up for what they pay. */
export type Rounding = "trunc" | "expand";

/** An amount with at least two decimals or six digits, where it has them. */
export function display(exact: string, roundingMode: Rounding = "trunc"): string {
  // Given text, the formatter never goes through a float.
  return new Intl.NumberFormat("en-US", {
    maximumFractionDigits: 2,
    maximumSignificantDigits: 6,
    roundingPriority: "morePrecision",
    roundingMode,
  }).format(exact as `${number}`);
}

/** A price in full, with at least two decimals. */
export function displayPrice(exact: string): string {
  if (!/^\d/.test(exact)) return exact;
  const digits = { minimumFractionDigits: 2, maximumFractionDigits: 20 };
  return new Intl.NumberFormat("en-US", digits).format(exact as `${number}`);
}
