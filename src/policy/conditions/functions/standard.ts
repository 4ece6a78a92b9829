import { type Overload, readTable } from '../overload.js';
import { CONVERSIONS } from './conversions.js';
import { MATH } from './math.js';
import { NETWORK } from './network.js';
import { OPERATORS } from './operators.js';
import { PATTERNS } from './regex.js';
import { TEXT } from './text.js';
import { TIMES } from './time.js';

/** Name → every form of the function or operator. */
export const FUNCTIONS = new Map<string, Overload[]>();

for (const overload of [OPERATORS, CONVERSIONS, TEXT, PATTERNS, MATH, TIMES, NETWORK].flatMap(readTable))
  FUNCTIONS.set(overload.name, [...(FUNCTIONS.get(overload.name) ?? []), overload]);
