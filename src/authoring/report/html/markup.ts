import { printable } from '../wording.js';

export class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | false | null | undefined | readonly Content[];

/** Every value is escaped, unless it is markup already. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, i) => part + toText(values[i])).join(''));
}

function toText(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === 'number') return String(content);
  if (typeof content === 'string') return printable(content).replace(/[&<>"']/g, (each) => `&#${each.charCodeAt(0)};`);
  return content ? content.map(toText).join('') : '';
}
