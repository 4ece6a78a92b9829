// One file with no imports, so that a page can load it as it is.

/** What the badge reads of a `feature_usage` entry, as the API or the TypeScript client gives it. */
export interface UsageEntry {
  readonly allowed: boolean;
  readonly reason: string;
  readonly type: string;
  readonly mode: string;
  readonly used: number;
  readonly limit?: number;
  readonly remaining?: number;
  readonly unlimited?: boolean;
  readonly fair_use?: boolean;
  readonly fairUse?: boolean;
  readonly near_limit?: boolean;
  readonly nearLimit?: boolean;
}

const TEXTS = {
  amount: '{used} of {limit}',
  unlimited: '{used} used, no limit',
  left: '{remaining} left',
  near: 'Only {remaining} left',
  exhausted: 'None left',
  fair_use: 'Fair use',
  fair_use_near: 'Near the fair-use limit',
  fair_use_reached: 'Fair-use limit reached',
  on: 'Included',
  off: 'Not in your plan.',
  upgrade: 'Upgrade to use it.',
};

/** `{used}`, `{limit}` and `{remaining}` stand for the numbers. */
export type UsageTexts = Partial<typeof TEXTS>;

const STYLE = `
  :host { display: contents; }
  :host([hidden]), [hidden], span:empty:not([part=fill]) { display: none !important; }
  [part~=badge] {
    --tone: var(--tollgate-color, light-dark(#2457c5, #8db1ff));
    display: inline-flex; flex-wrap: wrap; align-items: baseline; gap: 0 0.5em; font-variant-numeric: tabular-nums;
  }
  [part~=near] { --tone: var(--tollgate-near-color, light-dark(#8f5400, #f0b55c)); }
  [part~=exhausted] { --tone: var(--tollgate-exhausted-color, light-dark(#b82a2a, #ff948c)); }
  [part=amount], :is([part~=on], [part~=off]) [part=note] { font-weight: 600; }
  [part=amount], [part=note], [part=upgrade] { unicode-bidi: plaintext; }
  [part=bar] {
    display: flex; align-self: center; overflow: hidden; width: 4em; height: 0.4em; border-radius: 0.2em;
    background: var(--tollgate-track-color, color-mix(in srgb, currentColor 18%, transparent));
  }
  [part=fill] { background: var(--tone); }
  :is([part~=near], [part~=exhausted]) [part=note] { color: var(--tone); font-weight: 600; }
  @media (forced-colors: active) {
    [part=bar] { outline: 1px solid; }
    [part=fill] { background: CanvasText; }
  }`;

interface Standing {
  readonly state: 'ok' | 'near' | 'exhausted' | 'on' | 'off';
  readonly note?: keyof UsageTexts;
  readonly numbers?: { readonly used: number; readonly limit: number; readonly remaining: number };
}

const OFF_REASONS = ['feature_disabled', 'no_subscription'];
const COUNTED_REASONS = ['allowed', 'limit_exceeded', 'member_limit_exceeded', 'parent_limit_exceeded'];

const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

/** Undefined when there is nothing true to show. */
function standingOf(entry: UsageEntry | undefined): Standing | undefined {
  if (entry?.mode !== 'display' && entry?.mode !== 'enforce') return undefined;
  if (OFF_REASONS.includes(entry.reason)) return { state: 'off', note: 'off' };
  if (!COUNTED_REASONS.includes(entry.reason)) return undefined;
  if (entry.type === 'boolean') return { state: 'on', note: 'on' };
  // A limit without `remaining` means that the counters could not be read.
  if (!isCount(entry.used) || !(entry.unlimited || (isCount(entry.limit) && isCount(entry.remaining))))
    return undefined;
  const numbers = { used: entry.used, limit: entry.limit ?? Infinity, remaining: entry.remaining ?? Infinity };
  return { numbers, ...judge(entry, numbers) };
}

function judge(entry: UsageEntry, { used, limit, remaining }: Required<Standing>['numbers']): Standing {
  const isFairUse = entry.fair_use ?? entry.fairUse;
  const isNear = entry.near_limit ?? entry.nearLimit;
  // By a reservation, a member's budget or a pooled ancestor. Fair use itself never lowers `remaining`.
  const isLowered = remaining < (isFairUse ? limit : limit - used);
  if (remaining === 0) return { state: 'exhausted', note: 'exhausted' };
  if (isFairUse && !isLowered && entry.allowed) {
    if (!isNear) return { state: 'ok', note: 'fair_use' };
    return { state: 'near', note: used < limit ? 'fair_use_near' : 'fair_use_reached' };
  }
  if (isNear || !entry.allowed) return { state: 'near', note: 'near' };
  return { state: 'ok', note: isLowered || (entry.type === 'balance' && remaining < Infinity) ? 'left' : undefined };
}

/** Some frameworks hand an attribute's text to the property of its name, so both take JSON. */
function parsed<Value>(value: Value | string | null | undefined): Value | undefined {
  try {
    return (typeof value === 'string' ? JSON.parse(value) : value) ?? undefined;
  } catch {
    return undefined;
  }
}

function languageOf(element: Element): string | undefined {
  const root = element.getRootNode();
  return (
    element.closest('[lang]')?.getAttribute('lang') ?? (root instanceof ShadowRoot ? languageOf(root.host) : undefined)
  );
}

function numberFormat(language: string | undefined): Intl.NumberFormat {
  try {
    return new Intl.NumberFormat(language);
  } catch {
    return new Intl.NumberFormat();
  }
}

function create(tag: string, attributes: Record<string, string>, ...children: Node[]): HTMLElement {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

// A server has no DOM, and may still import this while it renders a page.
const Base = globalThis.HTMLElement ?? class {};
let sheet: CSSStyleSheet | undefined;

/** `<tollgate-usage>`, which importing this module defines. */
export class TollgateUsage extends Base {
  static readonly observedAttributes = ['usage', 'texts', 'lang'];

  #usage?: UsageEntry;
  #texts?: UsageTexts;
  readonly #languageWatch = new MutationObserver(() => this.#render());
  readonly #amount = create('span', { part: 'amount' });
  readonly #fill = create('span', { part: 'fill' });
  readonly #bar = create('span', { part: 'bar', 'aria-hidden': 'true' }, this.#fill);
  readonly #note = create('span', { part: 'note' });
  readonly #upgrade = create('slot', { name: 'upgrade' });
  readonly #hint = create('span', { part: 'upgrade' }, this.#upgrade);
  readonly #badge = create('span', { role: 'status', hidden: '' }, create('slot', {}));

  constructor() {
    super();
    // A content security policy would block a <style> element, and lets a constructed sheet pass.
    if (!sheet) {
      sheet = new CSSStyleSheet();
      sheet.replaceSync(STYLE);
    }
    const root = this.attachShadow({ mode: 'open' });
    root.adoptedStyleSheets = [sheet];
    this.#badge.append(this.#amount, this.#bar, this.#note, this.#hint);
    root.append(this.#badge);
  }

  get usage(): UsageEntry | undefined {
    return this.#usage;
  }

  set usage(entry: UsageEntry | string | null | undefined) {
    this.#usage = parsed(entry);
    this.#render();
  }

  get texts(): UsageTexts | undefined {
    return this.#texts;
  }

  set texts(texts: UsageTexts | string | null | undefined) {
    this.#texts = parsed(texts);
    this.#render();
  }

  connectedCallback(): void {
    // A property that was set before the element was defined hides the accessor.
    for (const name of ['usage', 'texts'] as const) {
      const early = Object.getOwnPropertyDescriptor(this, name);
      if (early && delete this[name]) this[name] = early.value;
    }
    this.#languageWatch.observe(document.documentElement, { attributeFilter: ['lang'] });
    this.#render();
  }

  disconnectedCallback(): void {
    this.#languageWatch.disconnect();
  }

  attributeChangedCallback(name: string, _old: string | null, value: string | null): void {
    if (name === 'usage') this.#usage = parsed<UsageEntry>(value);
    if (name === 'texts') this.#texts = parsed<UsageTexts>(value);
    this.#render();
  }

  #render(): void {
    const standing = standingOf(this.#usage);
    const { state, note, numbers } = standing ?? {};
    const isUnlimited = numbers?.limit === Infinity;
    this.#badge.hidden = !standing;
    this.#badge.setAttribute('part', `badge ${state ?? ''}`);
    this.#write(this.#amount, numbers && 'amount', numbers);
    this.#write(this.#note, note, numbers);
    this.#write(this.#upgrade, 'upgrade');
    this.#hint.hidden = state !== 'off';
    this.#bar.hidden = !numbers || isUnlimited;
    this.#fill.style.width = numbers ? `${Math.min(1, numbers.used / numbers.limit) * 100}%` : '';
    // Screen readers skip ∞, or call it "infinity".
    this.#amount.role = isUnlimited ? 'img' : null;
    this.#amount.ariaLabel = isUnlimited ? this.#text('unlimited', numbers) : null;
  }

  /** Leaves an equal text alone, or a screen reader would announce it again. */
  #write(element: Element, name: keyof UsageTexts | undefined, numbers?: Standing['numbers']): void {
    const text = name ? this.#text(name, numbers) : '';
    if (element.textContent !== text) element.textContent = text;
  }

  #text(name: keyof UsageTexts, numbers: Standing['numbers']): string {
    const template = String(this.#texts?.[name] ?? TEXTS[name]);
    if (!numbers) return template;
    const { format } = numberFormat(languageOf(this));
    return template.replace(/\{(used|limit|remaining)\}/g, (_, key: keyof typeof numbers) => format(numbers[key]));
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'tollgate-usage': TollgateUsage;
  }
}

if (globalThis.customElements && !customElements.get('tollgate-usage')) {
  customElements.define('tollgate-usage', TollgateUsage);
}
