import { isScalar, type Pair, type Scalar } from 'yaml';
import { spanOf, YamlFault } from './fault.js';

/** Finds a value that is valid YAML, but for something other than what its author may have meant. */
export function misreadScalar(node: Scalar, isJson: boolean): YamlFault | undefined {
  const { value, source = '', tag, type } = node;
  const fault = (message: string | undefined, hint?: string) =>
    message === undefined ? undefined : new YamlFault(spanOf(node), message, hint);

  // `deny_if: ! has(x)` is the text `has(x)`, which would turn the condition around.
  if (tag === '!') return fault('YAML drops the ! before this value', 'put the whole condition in single quotes');
  if (typeof value === 'number') return fault(numberFault(value, source));
  if (!isJson || type !== 'PLAIN') return undefined;
  // A JSON file is read as YAML, where these are ordinary text.
  if (/\/[/*]/.test(source)) return fault('JSON has no comments', 'remove it, or use a .yaml file and #');
  return /^(NaN|-?Infinity|None|undefined)$/.test(source) ? fault(`${source} is not a JSON value`) : undefined;
}

/** `{limit: 1,500}` is a limit of 1, and a key 500 without a value. */
export function splitNumber(previous: Pair | undefined, { key, value }: Pair): YamlFault | undefined {
  const first = previous?.value;
  if (value !== null || !isScalar(first) || !isScalar(key)) return undefined;
  const [start, end = 0] = spanOf(first);
  const written = `${first.source},${key.source}`;
  if (spanOf(key)[0] !== end + 1 || !/^-?[\d.]+,[\d.]+$/.test(written)) return undefined;
  const hint = 'write it without thousands separators, and with a point for decimals';
  return new YamlFault([start, start + written.length], `the comma splits ${written} in two`, hint);
}

function numberFault(value: number, source: string): string | undefined {
  // Nobody writes a decimal with a spare zero in the third place, but 1.500 is a common way to write 1500.
  if (/^-?[1-9]\d{0,2}\.\d\d0$/.test(source)) {
    return `${source} is ambiguous; write ${value} or ${source.replace('.', '')}`;
  }
  if (/^-?0\d+$/.test(source)) return `${source} is ambiguous; write ${value}, or quote it to keep the zeros`;
  if (Math.abs(value) > Number.MAX_SAFE_INTEGER || Number.isNaN(value)) {
    return `${source} is not a number up to 2^53 - 1; quote it if it is text`;
  }
  return undefined;
}
